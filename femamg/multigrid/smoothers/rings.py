"""Blocks along jagged interfaces, such as those of tetrahedra picked by their midpoints.

Stiff cells that meet only along an edge or at a vertex enclose tunnels a cell or two wide. A field
round one has little energy, is no gradient, and is too small for any coarser level. It fits into
a ring: all the edges at a node and at its neighbours.
"""

import numpy as np

from femamg.kernels.algebra import products, sparse
from femamg.kernels.coarsening import cancellation
from femamg.kernels.runtime.jit import Array
from femamg.kernels.smoothing import notches
from femamg.kernels.smoothing.block_factors import MOST
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.base import Smoother
from femamg.multigrid.smoothers.blocks import NO_BLOCKS, Sets, with_blocks

_CONTRAST = 50.0  # the shape of a simplex gives no edge a diagonal this far below both others
_NEIGHBOURS = 6  # of a face between two tetrahedra


def with_rings(
    sweep: Smoother,
    A_e: SymmetricMatrix,
    cells: Complex,
    precision: float,
    A_f: SymmetricMatrix | None = None,
) -> Smoother:
    """A sweep on the edges, and then one on their rings."""
    return with_blocks(sweep, A_e, precision, ring_blocks(A_e, cells, A_f))


def ring_blocks(A_e: SymmetricMatrix, cells: Complex, A_f: SymmetricMatrix | None = None) -> Sets:
    """In 3D grad-div, A_e is C' A_f C."""
    d = A_e.diagonal
    if A_f is not None:
        d = d * (at_surface(cells.N, neighbours_in(A_f)) == 0.0)
    if (nodes := ring_nodes(cells, d)).shape[0] == 0:
        return NO_BLOCKS
    rings = nodes @ cells.G.transposed()
    fit = np.flatnonzero(np.diff(rings.rows.indptr) <= MOST)
    return rings.select(fit, tiny=-1.0).rows[:2]  # sums that cancel are members too


def ring_nodes(cells: Complex, d: Array) -> Matrix:
    """A row with the nodes of each ring. d is the diagonal on the edges; a zero spares that edge.

    Rings cover the notches: triangles with two stiff edges and a soft one. A smooth interface has
    them only where it bends sharply, and a gap or a grid of needles has none.
    """
    d, ends = np.abs(d), cells.ends
    if d.max(initial=0.0) <= _CONTRAST * d.min(initial=np.inf):
        return cells.G.emptied()
    largest, is_centre = np.zeros(cells.n_nodes), np.zeros(cells.n_nodes, bool)
    cancellation.largest_at_nodes(ends, d, largest)
    soft = np.flatnonzero(_CONTRAST * d < largest.take(ends[:, 0]))
    soft = soft[(_CONTRAST * d[soft] < largest[ends[soft, 1]]) & (d[soft] > 0.0)]
    if len(soft):
        incident = cells.incident()
        notches.mark_notches(soft, incident, ends, d, _CONTRAST, is_centre)
        notches.thin_out(incident, ends, is_centre)
    if not is_centre.any():
        return cells.G.emptied()
    return cells.G.select(None, np.flatnonzero(is_centre)).transposed() @ cells.G


def at_surface(C: Matrix, neighbours: Array) -> Array:
    """Positive on the edges of the tetrahedra at a boundary, from the `neighbours` of each face.

    A Dirichlet wall makes C'AC stiff too, but the notches in its corners enclose nothing.
    """
    count = np.zeros(C.shape[1])
    products.add_transposed_squares(C.rows, 1.0 * (neighbours < _NEIGHBOURS), count)
    return count


def neighbours_in(A: SymmetricMatrix) -> Array:
    """The entries off the diagonal in each row."""
    counts = np.diff(A.L.indptr)
    sparse.count_columns(0, A.size, A.L.indptr, A.L.indices, counts)
    return counts
