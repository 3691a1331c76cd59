"""The solver layer. It knows matrices, and nothing of meshes."""
