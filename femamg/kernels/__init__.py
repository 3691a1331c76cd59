"""Compiled loops. They know arrays, and nothing of matrices as objects or of meshes."""
