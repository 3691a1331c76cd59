"""A solve along the thin parts of a mesh, for grad-div in 3D.

Where a part is under four cells across, its walls merge on the next level, which then holds no
flux along a duct or round a hole. Up to curls, any flux can be carried by the faces of a spanning
forest of the cells, with one more face for each hole. Their matrix factors with next to no fill.
"""

import numpy as np
import scipy.sparse as sp

from femamg.kernels.algebra import products
from femamg.kernels.algebra.peeling import peel
from femamg.kernels.coarsening import cancellation
from femamg.kernels.near_kernel.dual_graph import find_cells
from femamg.kernels.runtime.jit import Array
from femamg.kernels.smoothing import forests
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.pieces import WHOLE, Pieces
from femamg.multigrid.algebra.sparse import Matrix, Renumbered, to_rows, to_scipy
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.coarsest.factored import exact_solve
from femamg.multigrid.smoothers.base import Chain, Smoother

_SIDES = 6  # of a cell, at most
_REACH = 3  # edges, from a node that lies deep to the corner of a box
_LITTLE = 1e-6  # tells a deep node from a corner that no free face touches
_MOST_HOLES = 0.1  # for each cell; more would be a direct solve, and show a misread pattern
# The residual hardly shows a curl where beta is small. An undamped solve would end the iteration
# while the flux still runs in threads along the forest.
DAMPING = 0.7
FEWEST = 500  # faces; any mesh has a few in its sharp corners


def with_thin_parts(
    sweep: Smoother, whole: Renumbered, thin: Array, C: Matrix, precision: float
) -> Smoother:
    """A sweep on the faces, and then the solve on the `thin` ones. `whole` is A with whole rows."""
    if len(thin) < FEWEST:
        return sweep
    rows = Matrix(whole.rows, len(whole.place)).select(whole.order.take(thin), whole.order)
    solve = forest_solve(rows, thin, C, precision)
    return sweep if solve is None else Chain(sweep, solve)


def forest_solve(rows: Matrix, thin: Array, C: Matrix, precision: float) -> "ForestSolve | None":
    """From the `rows` of A for the `thin` faces."""
    if (found := forest_faces(rows.select(None, thin), C.select(thin))) is None:
        return None
    chosen = np.concatenate(found)
    return ForestSolve(rows.select(chosen), thin[chosen], len(found[0]), precision)


def thin_faces(cells: Complex, neighbours: Array, pieces: Pieces = WHOLE) -> Array:
    """Those far from any deep node: one at which every face has all its `neighbours`."""
    C, ends = cells.N, cells.ends
    full = 6 if pieces.most(C.rows.longest_row()) <= 3 else 10  # between tetrahedra, or hexahedra
    on_edges, on_nodes = np.zeros(len(ends)), np.zeros(cells.n_nodes)
    products.add_transposed_squares(C.rows, np.where(neighbours < full, 1.0, _LITTLE), on_edges)
    cancellation.largest_at_nodes(ends, on_edges, on_nodes)
    on_nodes = pieces.largest_at_nodes(on_nodes)
    is_near = (on_nodes > 0.0) & (on_nodes < 0.5)
    a, b = ends.T.astype(np.intp, order="C")
    for _ in range(_REACH):
        leads_on = is_near.take(a) != is_near.take(b)
        is_near[a[leads_on]] = is_near[b[leads_on]] = True
        is_near = pieces.largest_at_nodes(1.0 * is_near) > 0.0
    if is_near.all():
        return np.zeros(0, np.intp)
    near_edges = np.asarray(is_near.take(a) & is_near.take(b), float)
    return np.flatnonzero(C.with_data(np.abs(C.rows.data)).times(near_edges) == 0.0)


def forest_faces(A: Matrix, C: Matrix) -> tuple[Array, Array] | None:
    """The faces of a forest's leaves, from the outside in, and those of its loops round holes.

    None if A does not have the pattern of faces.
    """
    n = A.shape[0]
    faces, cells_of = np.full((n + 1, _SIDES), -1, np.int32), np.full((n, 2), -1, np.int32)
    if (count := find_cells(A.rows, faces, cells_of)) <= 0:
        return None
    order, stem = np.empty(count, np.int32), np.full(count, forests.UNSEEN, np.int32)
    forests.spanning_forest(faces[:count], cells_of, order, stem)
    order = order[stem[order] >= 0][::-1]
    links, on_loop = _round_holes(C, cells_of, stem[order]), np.zeros(count, bool)
    if len(links) > _MOST_HOLES * count:
        return None
    forests.mark_paths(cells_of, stem, cells_of[links].ravel(), on_loop)
    return stem[order[~on_loop[order]]], np.append(stem[order[on_loop[order]]], links)


def _round_holes(C: Matrix, cells_of: Array, forest: Array) -> Array:
    """The faces whose flux neither the forest nor the curl of an inner edge can take over."""
    is_open = cells_of[:, 1] < 0
    # The faces at an inner edge meet each of their cells twice, so the keys of those cancel.
    keys = np.random.default_rng(0).integers(1, 2**62, len(cells_of) + 1)
    keys = np.where(is_open, keys[1:] // 2, keys[cells_of[:, 0]] ^ keys[cells_of[:, 1]])
    sums = np.zeros(C.shape[1], np.int64)
    np.bitwise_xor.at(sums, C.rows.indices, keys.repeat(np.diff(C.rows.indptr)))
    curls = C.select(None, np.flatnonzero(sums == 0))
    is_open[forest] = True
    by_edge, by_face = curls.by_column(), curls.rows
    faces, edges = peel(by_edge.indptr, by_edge.indices, by_face.indptr, by_face.indices, is_open)
    return np.asarray(faces[edges < 0])


class ForestSolve(Smoother):
    """x[faces] += DAMPING A[faces, faces]^-1 r[faces], given those `rows` of A.

    The first `leaves` of them are eliminated without fill, and the rest is factored.
    """

    def __init__(self, rows: Matrix, faces: Array, leaves: int, precision: float) -> None:
        self._rows, self._faces, n = rows, faces, len(faces)
        M = rows.select(None, faces).rows
        self._d_inverse = np.zeros(leaves, M.data.dtype)
        forests.eliminate_leaves(M, 16 * precision, self._d_inverse)
        eliminated = to_scipy(M, n)
        self._U = to_rows(sp.triu(eliminated[:leaves], 1))
        rest = eliminated[leaves:, leaves:]
        self._loops = exact_solve(SymmetricMatrix.from_scipy(rest)) if leaves < n else None

    def presmooth(self, x: Array, r: Array) -> None:
        change = self._solved(r.take(self._faces))
        x[self._faces] += change
        products.add_transposed_product(0, len(change), self._rows.rows, -change, r)

    def postsmooth(self, x: Array, b: Array) -> None:
        self._rows.add_product(x, residual := b.take(self._faces), -1.0)
        x[self._faces] += self._solved(residual)

    def _solved(self, y: Array) -> Array:
        forests.inward(self._U, self._d_inverse, y)
        if self._loops:
            rest = y[len(self._d_inverse) :]
            self._loops(rest.copy(), rest)
        forests.outward(self._U, self._d_inverse, y)
        y *= DAMPING
        return y
