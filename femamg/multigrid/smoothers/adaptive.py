"""A sweep that adapts to the matrix: points everywhere, and blocks where couplings are strong."""

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import NONE, Index, Rows, build_rows
from femamg.kernels.smoothing import block_choice
from femamg.kernels.smoothing.block_factors import MOST
from femamg.multigrid.algebra.noise import EPSILON, inverse_roots
from femamg.multigrid.algebra.sparse import Matrix, inverse_order
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.base import Smoother
from femamg.multigrid.smoothers.blocks import Sets, with_blocks
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel

# The strength of a coupling is |a_ij| / sqrt(a_ii a_jj).
_STRONG = 0.4
# Rows this short come from cells that each couple by one derivative, with strengths near 1/2.
_SHORT_ROW, _STRONG_IF_SHORT = 11, 0.7
# Rows that dwarf a neighbour's act as constraints on it, and are solved for together.
_CONTRAST, _STRONG_IF_DOMINANT = 16.0, 0.25
# Signs along a block's tree of couplings give it an eigenvalue near 1 - 2 (their sum) / size.
# Unless that is small, the point sweep has done the work.
_SMALL_EIGENVALUE = 0.3
WEB = 0.05  # the share of rows from which stars are worth their cost


def adaptive_sweep(
    A: SymmetricMatrix, precision: float = EPSILON, N: Matrix | None = None, omega: float = 1.0
) -> Smoother:
    """A point sweep, over-relaxed by omega, and one on the strong blocks if there are any.

    With the near kernel N, a web is also swept in overlapping stars: the supports of its columns.
    """
    sets = [strong_blocks(A)]
    if N is not None and len(web := web_of(*sets[0])) > WEB * A.size:
        stars = N.transposed()
        sizes, touching = np.diff(stars.rows.indptr), np.unique(N.select(web).rows.indices)
        sets.append(stars.select(touching[sizes[touching] <= MOST]).rows[:2])
    return with_blocks(GaussSeidel(A, omega), A, precision, *sets)


def web_of(first: Array, members: Array) -> Array:
    """The rows of the blocks near the largest size, which were cut out of a web of couplings."""
    sizes = np.diff(first)
    return np.asarray(members[np.repeat(sizes > MOST // 2, sizes)])


def strong_blocks(A: SymmetricMatrix) -> Sets:
    """Merge rows along their strongest couplings: `first` and `members` of the blocks."""
    return merged_pairs(strong_pairs(A)[0])


def strong_pairs(A: SymmetricMatrix) -> tuple[Rows, Array, Array]:
    """The strong couplings in the stored half, and the scale and the threshold of each row."""
    n, nnz, scale = A.size, A.L.nnz, inverse_roots(A.diagonal)
    args = A.L, scale, _thresholds(A, scale)
    pairs = build_rows(block_choice.strong_pairs, n, *args, expected=nnz // 2, work=nnz)
    return pairs, scale, args[2]


def merged_pairs(pairs: Rows) -> Sets:
    if not pairs.nnz:
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    is_paired = pairs.indptr[1:] > pairs.indptr[:-1]
    is_paired[pairs.indices] = True
    paired = np.flatnonzero(is_paired)  # most rows are not, and take no further part
    n, lengths = len(paired), pairs.indptr[paired + 1] - pairs.indptr[paired]
    rows = np.repeat(np.arange(n, dtype=Index), lengths)
    columns = inverse_order(paired, pairs.n_rows)[pairs.indices]
    # Coarse steps of strength sort in linear time, and keep rounding from breaking up a grid.
    order = np.argsort((255 - 64 * np.minimum(pairs.data, 1.0)).astype(np.uint8), kind="stable")
    root, count, sums = np.arange(n, dtype=Index), np.ones(n, Index), np.zeros(n)
    in_turn = rows[order], columns[order], pairs.data[order]
    block_choice.merge(*in_turn, MOST, root, count, sums)
    is_block = count > 1
    is_block[is_block] = 2 * sums[is_block] > (1 - _SMALL_EIGENVALUE) * count[is_block]
    members = np.flatnonzero(is_block[root])
    members = members[np.argsort(root[members], kind="stable")]
    return np.flatnonzero(np.diff(root[members], prepend=NONE, append=NONE)), paired[members]


def _thresholds(A: SymmetricMatrix, scale: Array) -> Array:
    if A.nnz <= _SHORT_ROW * A.size:
        return np.full(A.size, _STRONG_IF_SHORT)
    if scale.max() <= np.sqrt(_CONTRAST) * scale.min():
        return np.full(A.size, _STRONG)
    largest = np.empty(A.size)
    A.forward(block_choice.largest_nearby, scale, largest)
    return np.where(largest > np.sqrt(_CONTRAST) * scale, _STRONG_IF_DOMINANT, _STRONG)
