"""The paper's two-grid methods for the MAC scheme on periodic grids in two dimensions.

P = block_interpolation(A, B)        # or global_interpolation, or sparse_interpolation
ml = two_grid(A, B, P)
two_grid_rate(ml), ml.operator_complexity(), ml.solve(b), compatible_relaxation(A, B).rate
"""

from femamg.paper.stokes.interpolation import (
    block_interpolation,
    global_interpolation,
    sparse_interpolation,
)
from femamg.paper.stokes.method import compatible_relaxation, two_grid, two_grid_rate

__all__ = [
    "block_interpolation",
    "compatible_relaxation",
    "global_interpolation",
    "sparse_interpolation",
    "two_grid",
    "two_grid_rate",
]
