"""Check what the caller gave, and bring it into the one form that the methods take."""
