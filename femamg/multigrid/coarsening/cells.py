"""Join the C nodes by oriented coarse edges, and those by coarse faces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femamg.kernels.coarsening import coarse_cells
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.incidence import Gradient, sort_by_last_column
from femamg.multigrid.algebra.sparse import Matrix


@dataclass(frozen=True)
class CoarseCells:
    """The incidence matrix D_c, with its rows sorted by their last column j, from first[j] on."""

    D: Matrix
    first: Array

    @cached_property
    def ends(self) -> Array:
        return self.D.rows.indices.reshape(-1, 2)

    @cached_property
    def lower(self) -> Array:
        return self.ends[:, 0].copy()


def groups(P_n: Matrix) -> Array:
    """The C node that each node belongs to."""
    return P_n.rows.indices.take(P_n.rows.indptr[:-1], mode="clip")


def _joining(pairs: Array, n: int) -> CoarseCells:
    a, b = pairs[:, 0], pairs[:, 1]
    keys = (np.maximum(a, b).astype(np.int64) * n + np.minimum(a, b))[a != b]
    keys.sort()
    high, low = np.divmod(keys[np.diff(keys, prepend=-1) != 0], n)
    first = np.searchsorted(high, np.arange(n + 1)).astype(Index)
    return CoarseCells(Gradient(np.column_stack([low, high]), n), first)


def coarse_edges(ends: Array, P_n: Matrix) -> CoarseCells:
    """An edge for each two groups that touch; these include the paper's paths of length two.

    The C nodes of each row of P_n must be connected too. On a Dirichlet boundary, whose edges are
    no unknowns, they may not be, and are joined: those of short rows first, which often suffices.
    """
    (n_fine, n), group = P_n.shape, groups(P_n)
    edges = _joining(group.take(ends), n)
    for longest in (2, n):
        apart = np.zeros(P_n.rows.nnz, bool)
        args = P_n.rows, edges.first, edges.lower, longest, apart
        over(split(n_fine, 8 * len(apart)), coarse_cells.unreached, *args)
        if (entries := np.flatnonzero(apart)).size:
            nodes = np.searchsorted(P_n.rows.indptr, entries.astype(Index), "right") - 1
            links = np.column_stack([group[nodes], P_n.rows.indices[entries]])
            edges = _joining(np.concatenate([edges.ends, links]), n)
    return edges


def edge_injection(ends: Array, P_n: Matrix, edges: CoarseCells) -> Matrix:
    """+-1 from each coarse edge to the fine edges between its two groups."""
    pairs = groups(P_n).take(ends)
    image = np.empty(len(ends), np.int64)
    args = edges.first, edges.lower, pairs, image
    over(split(len(ends), 8 * len(ends)), coarse_cells.find_edges, *args)
    crossing = image >= 0
    indptr = np.concatenate([[0], np.cumsum(crossing)]).astype(Index)
    signs = np.where(pairs[:, 0] < pairs[:, 1], 1.0, -1.0)[crossing]
    return Matrix(Rows(indptr, image[crossing].astype(Index), signs), edges.D.shape[0])


def coarse_faces(C: Matrix, injection: Matrix, edges: CoarseCells) -> CoarseCells:
    """All triangles of coarse edges, and the longer cycles that fine faces map to."""
    n_edges = edges.D.shape[0]
    count = coarse_cells.triangles(edges.first, edges.lower, np.empty((0, 3), Index))
    triangles = np.empty((count, 3), Index)
    coarse_cells.triangles(edges.first, edges.lower, triangles)
    polygons = _distinct_polygons(C, injection)
    faces = Rows(
        np.concatenate([np.arange(0, 3 * count, 3), polygons.indptr + np.int64(3 * count)]).astype(
            Index
        ),
        np.concatenate([triangles.ravel(), polygons.indices]),
        np.concatenate([np.tile([1.0, -1.0, 1.0], count), polygons.data]),
    )
    order, first = sort_by_last_column(*faces[:2], np.arange(n_edges, dtype=Index), n_edges)
    return CoarseCells(Matrix(faces, n_edges).select(order), first)


def _distinct_polygons(C: Matrix, injection: Matrix) -> Rows:
    images = (C.select(np.flatnonzero(np.diff(C.rows.indptr) > 3)) @ injection).select()
    polygons = images.select(np.flatnonzero(np.diff(images.rows.indptr) > 3))
    # Sums of up to 32 such integers are exact, so equal sets of edges have equal keys.
    keys = np.random.default_rng(0).integers(2**48, size=polygons.shape[1]).astype(float)
    sums = polygons.with_data(np.abs(polygons.rows.data)).times(keys)
    return polygons.select(np.unique(sums, return_index=True)[1]).rows
