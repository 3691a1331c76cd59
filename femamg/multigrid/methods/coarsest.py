"""Where a hierarchy ends, and how often its levels are visited."""

from itertools import pairwise

from femamg.multigrid.level import Level
from femamg.multigrid.sparse import Matrix
from femamg.multigrid.symmetric import SymmetricMatrix

# Levels are added until one has no more unknowns than this. A W-cycle visits it often.
_SMALL = 250


def is_small(A: SymmetricMatrix) -> bool:
    """Whether the level is one to solve with a dense inverse."""
    return A.diagonal.size <= _SMALL


def pays(P: Matrix) -> bool:
    """Whether a coarser level with this interpolation is worth having. If not, smoothing is all."""
    return 0 < P.shape[1] < 0.9 * P.shape[0]


def with_w_cycle(levels: list[Level], first: int = 0) -> list[Level]:
    """Visit each level after `first` twice, unless it would then cost more than that one does."""
    visits, budget = 1, levels[first].operator.nnz
    for level, coarser in pairwise(levels[first:]):
        level.visits = 2 if 2 * visits * coarser.operator.nnz <= 1.25 * budget else 1
        visits *= level.visits
    return levels
