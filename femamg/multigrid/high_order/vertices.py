"""Lowest-order functions whose span holds the gradients of the vertices, for edges in 3D.

A face holds a part of the gradient of each of its vertices. Its rows of P are therefore the
least-norm solution of P G_lowest = G. Cells need none: their functions are orthogonal to all that
they lie within.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from femamg.kernels.high_order import stars
from femamg.kernels.high_order.local import new_front
from femamg.kernels.near_kernel.given_sets import lowest_on_sets
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.multigrid.algebra.sparse import Matrix, to_rows, to_scipy
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.high_order.basis import Basis
from femamg.multigrid.high_order.entities import Entities

# The gradients of a face's vertices sum to zero on it, up to errors far below this.
_DEPENDENT = 0.1
# A gradient with this energy, relative to the diagonal, counts half.
_CUT_OFF = 0.01
# No face has more edges, and no cell on a boundary, where the two may have one pattern.
_MOST_EDGES = 12


class Gradients(NamedTuple):
    """The columns of V, how surely each is whole, and the relative error of its entries."""

    V: sp.csr_array
    weights: Array
    error: Array


def face_mask(entities: Entities) -> Array:
    """Which entities are faces that lie within edges."""
    counts = entities.within.T @ (1.0 * entities.is_outermost)
    # A cell lies within every edge that it touches.
    touched = entities.graph @ (1.0 * entities.is_outermost)
    return np.asarray((counts > 0) & (counts < touched) & (counts <= _MOST_EDGES))


def edges_of_faces(entities: Entities, basis: Basis) -> sp.csr_array:
    """For each row of a face, the lowest-order functions of its edges."""
    above, is_face = sp.csr_array(entities.within[basis.edges].T), face_mask(entities)
    return sp.csr_array(entities.members[is_face].T @ above[is_face])


def closed_stars(entities: Entities, basis: Basis, faces: sp.csr_array) -> sp.csr_array:
    """For each inner vertex that the pattern shows, its lowest-order functions."""
    from femamg.multigrid.near_kernel.edge_mesh import stars_of  # few callers need its kernels

    shown = stars_of(sp.csr_array(entities.graph[basis.edges][:, basis.edges]).sorted_indices())
    if shown is None:
        return sp.csr_array((0, len(basis.edges)))
    # A face at a vertex has two edges there, unless one of them lies in a boundary.
    is_open = ((shown.edges @ faces.T) == 1).sum(axis=1) > 0
    return sp.csr_array(shown.edges[shown.certain & ~is_open])


def searched_gradients(
    given: SymmetricMatrix,
    T: Matrix,
    basis: Basis,
    faces: sp.csr_array,
    known: sp.csr_array,
    noise: float,
) -> Gradients:
    """The gradients of the faces' vertices, in the hierarchical basis T.

    A row of `known` has the edges of a vertex. The other vertices are searched for.
    """
    n, edges = faces.shape[0], basis.lowest
    is_used = np.diff(faces.indptr) > 0
    is_used[edges] = True
    used, place = np.flatnonzero(is_used), np.cumsum(is_used) - 1
    spread = sp.eye_array(len(used), format="csc")[:, place[edges]]
    within, A = to_rows(spread @ faces[used].T), given.galerkin(T.select(columns=used)).whole()
    most = stars.MOST_EDGES * (2 + within.nnz // len(edges)) // 2 + within.longest_row()
    room = 4 * (within.nnz + len(edges)) + 2 * most
    vectors = Rows(np.zeros(2 * len(edges) + 2, Index), np.empty(room, Index), np.empty(room))
    load = np.full(len(used), 2)
    owners, ends = np.zeros((len(used), 2), int), sp.csr_array(known.T)
    load[place[edges]] = np.diff(ends.indptr)
    # The search numbers its stars from 0, so the known ones count down from the other end.
    is_end = np.diff(ends.indptr) > 0
    owners[place[edges[is_end]], 0] = 2 * len(edges) - ends.indices[ends.indptr[:-1][is_end]]
    found = stars.Stars(vectors, owners, load)
    front = new_front(len(used), most)
    # The mass term couples a gradient to the higher ones round it, which is no sign of a defect.
    stiffness = np.where(basis.is_exact, basis.scale, basis.energy)
    args = within, stiffness[used], noise * basis.scale[used], front, found
    count = stars.find_stars(A.rows, place[edges[np.unique(faces.indices)]], *args)
    end = vectors.indptr[count]
    rows = Rows(vectors.indptr[: count + 1], used[vectors.indices[:end]], vectors.data[:end])
    sets = to_rows(sp.csr_array(known @ (spread.T + faces[used].T)))
    weight = spread @ stiffness[edges]
    front = new_front(len(used), sets.longest_row())
    lowest_on_sets(A.rows, weight, noise * basis.scale[used], front, sets)
    sets = sets._replace(indices=used[sets.indices])
    V = sp.csr_array(sp.vstack([to_scipy(sets, n), to_scipy(rows, n)]).T)
    V.eliminate_zeros()
    # The mass term bends what the search finds, by no more than the root of its relative energy.
    energy = np.abs((V[used] * (A.to_scipy() @ V[used])).sum(axis=0))
    error = np.sqrt(energy / (stiffness @ V.power(2)) + noise)
    return Gradients(V, np.ones(len(error)), error)


def given_gradients(A: sp.csr_array, G: sp.csr_array, basis: Basis) -> Gradients:
    """These columns of G in the hierarchical basis.

    The gradient of a Dirichlet vertex is cut off, so it has a curl and fits no others.
    """
    V = basis.coefficients(G)
    energy = np.abs((G * (A @ G)).sum(axis=0))
    relative = energy / (basis.energy[basis.lowest] @ V[basis.lowest].power(2))
    return Gradients(V, 1.0 / (1.0 + relative / _CUT_OFF), np.ones(V.shape[1]))


def lowest_order_functions(basis: Basis, faces: sp.csr_array, gradients: Gradients) -> sp.csr_array:
    """P with P V[lowest] = V on the faces, as nearly as can be."""
    (n, count), (V, weights, error) = faces.shape, gradients
    on_edges = V[basis.lowest]
    vertices = sp.csr_array(faces @ abs(on_edges))
    shapes = np.diff(faces.indptr) * (2 * _MOST_EDGES + 1) + np.diff(vertices.indptr)
    P = sp.csr_array((np.zeros(faces.nnz), faces.indices, faces.indptr), faces.shape)
    for shape in np.unique(shapes[np.diff(vertices.indptr) > 0]):
        rows = np.flatnonzero(shapes == shape)
        n_edges, n_vertices = divmod(shape, 2 * _MOST_EDGES + 1)
        entries = faces.indptr[rows, None] + np.arange(n_edges)
        corners = vertices.indices[vertices.indptr[rows, None] + np.arange(n_vertices)]
        local = _entries(on_edges, faces.indices[entries][:, :, None], corners[:, None, :])
        weight = weights[corners[:, None, :]]
        counts = weight > 0.3 * weight.max(axis=2, keepdims=True)
        factor = counts / np.linalg.norm(local, axis=1, keepdims=True)
        wanted = _entries(V, rows[:, None, None], corners[:, None, :]) * factor
        P.data[entries] = _fitted(local * factor, wanted, error[corners[:, None, :]])
    units = np.ones(count), (basis.lowest, np.arange(count))
    return sp.csr_array(P + sp.csr_array(units, (n, count)))


def _fitted(local: Array, wanted: Array, error: Array) -> Array:
    """For each face, the short row p with p local = wanted, each column within its `error`.

    A gradient where beta is zero must be met exactly. With a share of the misfit of its neighbours
    in a conductor, it would be neither a null vector nor far from one.
    """
    U, sizes, _ = np.linalg.svd(local, full_matrices=False)
    span = (U * (sizes > _DEPENDENT * sizes[:, :1])[:, None]).transpose(0, 2, 1)
    inverse = np.linalg.pinv(span @ local / error, rcond=1e-12)
    return np.asarray((wanted / error @ inverse @ span)[:, 0])


def _entries(M: sp.csr_array, rows: Array, columns: Array) -> Array:
    rows, columns = np.broadcast_arrays(rows, columns)
    return np.asarray(M[rows.ravel(), columns.ravel()]).reshape(rows.shape)
