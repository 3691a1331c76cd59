"""Coarse nodes, the edges and faces that join them, and interpolation from all three."""
