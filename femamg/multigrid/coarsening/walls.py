"""Dirichlet walls on the bounding box, whose potentials are made too stiff to correct much.

The gradient or curl of such a potential lacks the unknowns in the wall. What remains is a normal
field one cell deep, which a lane corrects already, and two corrections overshoot. Other walls are
left alone: no lane holds the fields at sheets, at inner corners and in bent gaps.
"""

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts, mapped
from femamg.kernels.runtime.rows import Rows
from femamg.multigrid.algebra.pieces import WHOLE, Pieces
from femamg.multigrid.algebra.symmetric import SymmetricMatrix

_NODES_STIFFER, _EDGES_STIFFER = 6.0, 2.0
_FLAT = 1e-6  # of the box
_STIFF = 0.15  # the share of `size` that marks a wall; a mass this large needs no potential either


def on_box(ends: Array, x: Array, pieces: Pieces = WHOLE) -> tuple[Array, Array]:
    """A mask of the nodes in the sides of the bounding box that have no edge there; those edges.

    An edge that joins two opposite sides counts among them.
    """
    bounds = np.array(in_parts(_bounds, x))
    low = [-pieces.most(-least) for least in bounds[:, 0].min(axis=0)]
    high = [pieces.most(most) for most in bounds[:, 1].max(axis=0)]

    def sides_of(points: Array) -> Array:
        bits = np.zeros(len(points), np.uint8)  # one for each axis
        for k, along in enumerate(points.T):
            if margin := _FLAT * (high[k] - low[k]):
                bits[(along < low[k] + margin) | (along > high[k] - margin)] += 1 << k
        return bits

    sides = mapped(sides_of, x)
    shared = mapped(lambda pairs: np.bitwise_and(*sides.take(pairs).T) != 0, ends)
    in_sides, has_edge = np.flatnonzero(shared), np.zeros(len(x))
    has_edge[ends[in_sides]] = 1.0
    return (sides > 0) & (pieces.largest_at_nodes(has_edge) == 0.0), in_sides


def _bounds(points: Array) -> tuple[Array, Array]:
    axes = points.T.copy()
    return axes.min(axis=1, initial=np.inf), axes.max(axis=1, initial=-np.inf)


def stiffen_wall_nodes(A_n: SymmetricMatrix, lane: int, is_wall: Array) -> None:
    """A wall node lies in a side and has no edge there, so two in one cell are of one wall.

    Row sums stay, and with them the energy of a potential that is constant on each wall.
    """
    places, rows, columns = _among(A_n.L, is_wall)
    added = (_NODES_STIFFER - 1.0) * A_n.L.data[places, lane].real.clip(max=0.0)
    A_n.L.data[places, lane] += added
    for nodes in rows, columns:
        np.subtract.at(A_n.diagonal[:, lane], nodes, added)


def stiffen_wall_edges(A_e: SymmetricMatrix, in_sides: Array, size: Array) -> None:
    """For C'AC, with the diagonal `size` of C' |diag(A)| C.

    The walls' whole block is scaled, so a field without a curl in them stays soft.
    """
    is_wall = np.zeros(len(size), bool)
    is_wall[in_sides] = A_e.diagonal[in_sides].real > _STIFF * size[in_sides]
    A_e.L.data[_among(A_e.L, is_wall)[0]] *= _EDGES_STIFFER
    A_e.diagonal[is_wall] *= _EDGES_STIFFER


def _among(L: Rows, is_chosen: Array) -> tuple[Array, Array, Array]:
    """The places, rows and columns of the entries whose row and column are both chosen."""
    chosen = np.flatnonzero(is_chosen)
    starts = L.indptr[chosen].astype(np.intp)
    lengths = L.indptr[chosen + 1] - starts
    places = np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
    both = is_chosen[columns := L.indices[places]]
    return places[both], np.repeat(chosen, lengths)[both], columns[both]
