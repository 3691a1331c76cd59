"""Sparse ideal interpolation for edges and faces that commutes with the gradient and the curl."""

import numpy as np

from femamg.kernels.coarsening import cancellation, commuting
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts, mapped
from femamg.kernels.runtime.rows import Index, Rows, build_rows
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.near_kernel_space import NearKernelSpace
from femamg.multigrid.algebra.noise import inverses
from femamg.multigrid.algebra.sparse import Matrix, Renumbered, real_surrogate
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.coarsening.cells import (
    CoarseCells,
    coarse_edges,
    coarse_faces,
    edge_injection,
)

_EVEN = 3.0  # the spread of A's diagonal round a node, for well-shaped cells of one material


def pruned(P: Matrix) -> Matrix:
    """P without the entries that only rounding made nonzero; a column of those would mislead.

    A few are only set to zero, which spares a copy.
    """

    def cleared(values: Array) -> int:
        values[is_tiny := np.abs(values) <= 1e-13] = 0.0
        return int(np.count_nonzero(is_tiny))

    return P.select() if 16 * sum(in_parts(cleared, P.rows.data)) > P.rows.nnz else P


def whitney_interpolation(
    D: Matrix, Q: Matrix, cells: CoarseCells, weighted: bool = True
) -> Matrix:
    """The P with P D_c = D Q that Whitney forms would give."""
    n = D.shape[0]
    most = D.rows.longest_row() * Q.rows.longest_row()
    args = D.rows, Q.rows, cells.D.rows, cells.first, most, weighted
    rows = build_rows(commuting.whitney, n, *args, expected=4 * n + cells.D.shape[0], work=100 * n)
    return Matrix(rows, cells.D.shape[0])


def lower_energy(
    P: Matrix, A: SymmetricMatrix, whole: Renumbered, D_c: Matrix, d: Array | None = None
) -> None:
    """Move P towards the ideal interpolation, within its pattern and without changing P D_c.

    d is the diagonal of A; a zero in it spares that row.
    """
    most = P.rows.longest_row() * D_c.rows.longest_row()
    rows = whole.rows._replace(data=real_surrogate(whole.rows.data))
    diagonal = real_surrogate(A.diagonal) if d is None else d
    args = rows, whole.order, whole.place, diagonal, P.rows, D_c.rows, D_c.shape[1], most

    def sweep(start: int, stop: int, _: Rows) -> None:
        commuting.lower_energy(start, stop, *args)

    A.forward(sweep)


def sparing_whitney_rows(P: Matrix, cells: Complex, d: Array) -> Array:
    """The diagonal d on the edges, with zeros for the rows that `lower_energy` hardly improves.

    They lie on one coarse triangle, where d is even. That is half of those that can move.
    """
    largest, least_inverse = np.zeros((2, cells.n_nodes))
    cancellation.largest_at_nodes(cells.ends, d, largest)
    cancellation.largest_at_nodes(cells.ends, mapped(inverses, d), least_inverse)
    is_even = largest * least_inverse <= _EVEN

    def spared(d: Array, ends: Array, first: Array, last: Array) -> Array:
        return np.asarray(d * ~((last - first == 3) & np.logical_and(*is_even.take(ends).T)))

    return mapped(spared, d, cells.ends, P.rows.indptr[:-1], P.rows.indptr[1:])


def coarsen_edges(cells: Complex, P_n: Matrix) -> tuple[Complex, Matrix]:
    """The coarse complex, and a P_e with P_e G_c = G P_n."""
    edges = coarse_edges(cells.ends, P_n)
    return Complex(edges.ends, P_n.shape[1]), whitney_interpolation(cells.G, P_n, edges)


def coarsen_faces(
    cells: Complex, P_n: Matrix, space: NearKernelSpace
) -> tuple[Complex, Matrix, Matrix]:
    """The coarse complex, a P_e with P_e G_c = G P_n, and a P_f with P_f C_c = C P_e."""
    edges = coarse_edges(cells.ends, P_n)
    injection = edge_injection(cells.ends, P_n, edges)
    faces = coarse_faces(cells.N, injection, edges)
    P_e = whitney_interpolation(cells.G, P_n, edges)
    lower_energy(P_e, space.A_N, space.A_N.whole().renumbered(), edges.D)
    keep_to_faces(P_e, cells.G, P_n, injection, edges, faces)
    P_f = whitney_interpolation(cells.N, P_e, faces, weighted=False)
    return Complex(edges.ends, P_n.shape[1], faces.D), pruned(P_e), P_f


def keep_to_faces(
    P_e: Matrix, G: Matrix, P_n: Matrix, injection: Matrix, edges: CoarseCells, faces: CoarseCells
) -> None:
    """Change P_e as little as possible so that a P_f with P_f C_c = C P_e exists.

    The circulation that P_e gives a fine face has to go round coarse faces. It does for
    P_e = (injection + G H) + H_2 C_c, with any H_2, so P_e is brought to that form.
    """
    n, base = P_e.shape[0], injection + G @ _paths_from_roots(P_n, edges)
    args = P_e.rows, base.rows, faces.D.rows, faces.D.transposed().rows, faces.first
    over(split(n, 100 * n), commuting.keep_to_boundaries, *args, 4 * P_e.rows.longest_row())


def _paths_from_roots(P_n: Matrix, edges: CoarseCells) -> Matrix:
    """H, whose row a leads along coarse edges from a's C node to a: H G_c = P_n - P_0."""
    n = P_n.shape[0]
    offsets = P_n.rows.data.copy()
    offsets[P_n.rows.indptr[:-1][np.diff(P_n.rows.indptr) > 0]] -= 1.0
    identity = Matrix(Rows(np.arange(n + 1, dtype=Index), np.arange(n, dtype=Index), np.ones(n)), n)
    return whitney_interpolation(identity, P_n.with_data(offsets), edges)
