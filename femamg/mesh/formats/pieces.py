"""Join the pieces that VTU and XDMF files may divide a mesh into."""

import numpy as np

from femamg.mesh.contents import Block, Contents


def append_points(contents: Contents, points: np.ndarray) -> np.ndarray:
    """Add the points of a piece to 3D points, and return their numbers."""
    start = len(contents.points)
    padded = np.pad(points.astype(np.float64), ((0, 0), (0, 3 - points.shape[1])))
    contents.points = np.vstack([contents.points, padded])
    return np.arange(start, len(contents.points), dtype=np.int32)


def weld(contents: Contents, pieces: list[np.ndarray]) -> None:
    """Pieces cannot share points, so they repeat them. Use the first copy of each."""
    if len(pieces) < 2:
        return
    _, first, inverse = np.unique(contents.points, axis=0, return_index=True, return_inverse=True)
    original = first[inverse.ravel()].astype(np.int32)
    piece = np.repeat(np.arange(len(pieces)), [len(points) for points in pieces])
    # Points that coincide within one piece are a slit, and stay apart.
    repeated = piece[original] != piece
    original = np.where(repeated, original, np.arange(len(original), dtype=np.int32))
    contents.blocks = [Block(kind, original[nodes]) for kind, nodes in contents.blocks]
    for group in contents.node_sets + contents.point_labels:
        group.members = np.unique(original[group.members])
    contents.remarks.append(f"{len(pieces)} pieces are joined at {repeated.sum()} repeated points")
