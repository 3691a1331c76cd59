"""Pictures, drawn with Matplotlib and without a display."""
