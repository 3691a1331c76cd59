"""Check the user's distributed matrices, and turn them into a closed complex of +-1."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from numpy.typing import ArrayLike
from petsc4py import PETSc

from femamg.kernels.algebra import inspection
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index
from femamg.multigrid.algebra.incidence import Gradient
from femamg.multigrid.algebra.noise import EPSILON, ROUNDINGS, inverse_roots
from femamg.multigrid.algebra.sparse import Matrix, real_surrogate
from femamg.multigrid.inputs.belonging import require_belonging, sample_of
from femamg.multigrid.inputs.derivatives import edge_complex, face_complex
from femamg.multigrid.inputs.matrix import NEGLIGIBLE, SYMMETRIC
from femamg.petsc.cells import Cells
from femamg.petsc.conversion import Mat, layouts, own_rows
from femamg.petsc.layout import Halo, Layout, distinct, places_in, raising_on_all
from femamg.petsc.matrices import Entries, Spread, as_scipy, fetch, taken

Coordinates: TypeAlias = Mat | ArrayLike


def check_types(A: Mat, G: Mat | None, C: Mat | None, X: Coordinates | None) -> None:
    """All must be AIJ matrices whose shapes fit."""
    with raising_on_all(A.comm.tompi4py()):
        if np.dtype(PETSc.ScalarType) not in (np.float64, np.complex128):
            raise ValueError("NodalPC needs a PETSc with scalars in double precision")
        if G is None:
            raise ValueError(
                "NodalPC needs the discrete gradient: call set_discrete_gradient(G) on "
                "pc.getPythonContext(), or give the option -pc_femamg_gradient FILE"
            )
        for name, M in (("the operator", A), ("the gradient", G), ("the curl", C)):
            kind = M.type if isinstance(M, PETSc.Mat) else type(M).__name__
            if M is not None and kind not in ("seqaij", "mpiaij"):
                raise ValueError(f"{name} must be a PETSc Mat of type aij, not {kind}")
            if M is not None and not M.isAssembled():
                raise ValueError(f"{name} is not assembled: call its assemble() first")
        if A.size[0] != A.size[1] or len(set(A.getLocalSize())) > 1:
            raise ValueError(f"the operator must be square on each rank, not {A.getSizes()}")
        if (C or G).size[0] != A.size[0]:
            raise ValueError(
                f"the {'curl' if C else 'gradient'} has {(C or G).size[0]} rows, but needs one "
                f"for each of the operator's {A.size[0]}"
            )
        if C and G.size[0] != C.size[1]:
            raise ValueError(
                f"the gradient has {G.size[0]} rows, but needs one for each of the curl's "
                f"{C.size[1]} columns"
            )
    for name, given in (("the curl was", C), ("the coordinates were", X)):
        if len(set(A.comm.tompi4py().allgather(given is None))) > 1:
            raise ValueError(f"{name} given on some ranks only")


@dataclass(frozen=True)
class RowKinds:
    """Of this rank's rows of A: the Dirichlet rows with their diagonal, and those of rounding."""

    layout: Layout
    is_positive: Array
    is_fixed: Array
    is_null: Array
    fixed_diagonal: Array

    def require_positive(self, spared: Array | bool = False) -> None:
        is_bad = ~self.is_positive & np.logical_not(spared)
        with raising_on_all(self.layout.ranks.comm):
            if is_bad.any():
                row = self.layout.start + int(is_bad.argmax())
                raise ValueError(f"row {row} of A is empty or has no positive diagonal entry")


def row_kinds(A: Mat, own: Matrix, rows: Layout) -> RowKinds:
    """`own` has this rank's rows of A, which must be finite and symmetric."""
    ranks, diagonal, (first, rest) = rows.ranks, A.getDiagonal(), np.empty((2, rows.count))
    d = diagonal.array.copy() if own.rows.data.dtype.kind == "c" else diagonal.array.real.copy()
    diagonal.destroy()
    # With global column numbers the kernel sets another entry apart, so only the total counts.
    inspection.row_sums(0, rows.count, own.real().rows, first, rest, np.zeros(1))
    sums, size = rest + np.abs(first), np.abs(real_surrogate(d))
    with raising_on_all(ranks.comm):
        if not (finite := np.isfinite(sums)).all():
            raise ValueError(f"row {rows.start + finite.argmin()} of A holds NaN or infinity")
    is_fixed = (sums <= (1 + NEGLIGIBLE) * size) & (size > 0.0)
    size[is_fixed] = 0.0
    is_null = _noise_rows(own, rows, size, sums, is_fixed)
    size[is_null] = 0.0
    _require_symmetric(A, rows, inverse_roots(size))
    kinds = RowKinds(rows, real_surrogate(d) > 0.0, is_fixed, is_null, np.abs(d[is_fixed]))
    kinds.require_positive(spared=is_null)
    return kinds


def _noise_rows(own: Matrix, rows: Layout, size: Array, sums: Array, is_fixed: Array) -> Array:
    """As `null_rows`: those that are only rounding beside the rows that they touch."""
    noise, largest = ROUNDINGS * EPSILON, rows.ranks.reduced(size.max(initial=0.0)[None], MPI.MAX)
    is_null = ~is_fixed & (size <= noise * largest)
    small = np.flatnonzero(is_null)
    near, beside = Entries.of(taken(own, small)), np.zeros(len(small))
    np.maximum.at(beside, near.rows, rows.gather(size, near.columns))
    is_null[small] = sums[small] <= noise * beside * np.diff(own.rows.indptr)[small]
    return np.asarray(is_null)


def _require_symmetric(A: Mat, rows: Layout, scale: Array) -> None:
    x, right, left = (A.createVecLeft() for _ in range(3))
    x.array[:] = scale * np.random.default_rng(rows.start).uniform(1.0, 2.0, rows.count)
    A.mult(x, left)
    A.multTranspose(x, right)
    skew = scale * np.abs(left.array_r - right.array_r)
    for vector in (x, right, left):
        vector.destroy()
    with raising_on_all(rows.ranks.comm):
        if skew.max(initial=0.0) > 10 * SYMMETRIC:
            raise ValueError(
                f"A is not symmetric: row {rows.start + skew.argmax()} differs from its column"
            )


def derivative(M: Mat, name: str, rows: Layout) -> Spread:
    """G or C, real and finite, with its rows in that layout."""
    own, (given, columns) = own_rows(M, rows.ranks), layouts(M, rows.ranks)
    with raising_on_all(rows.ranks.comm):
        if not np.isfinite(own.rows.data).all():
            raise ValueError(f"{name} holds NaN or infinity")
        if own.rows.data.dtype.kind == "c":
            raise ValueError(f"{name} must be real")
    return Spread.of(fetch(own, given, rows.ids), rows, columns)


def vertex_coordinates(X: Coordinates, nodes: Layout, dimensions: tuple[int, ...]) -> Array:
    """Three for each of this rank's nodes. X has the vertices of one rank after the other."""
    comm = nodes.ranks.comm
    with raising_on_all(comm):
        if isinstance(X, PETSc.Mat) and "dense" not in X.type:
            raise ValueError(f"the coordinates must be an array or a dense Mat, not {X.type}")
        if isinstance(X, PETSc.Mat):
            X = X.getDenseArray() if X.getLocalSize()[0] else np.zeros((0, X.size[1]))
        x = np.asarray(X)
        x = x.real if x.dtype.kind == "c" and not x.imag.any() else x
        x = x if x.size else np.zeros((0, 3))
        if x.dtype.kind not in "iuf" or x.ndim != 2 or x.shape[1] not in dimensions:
            columns = " or ".join(map(str, dimensions))
            raise ValueError(
                f"coordinates must be real, in {columns} columns, not {x.dtype} of shape {x.shape}"
            )
        if not np.isfinite(x).all():
            raise ValueError("coordinates hold NaN or infinity")
    if (given := Layout.of(nodes.ranks, len(x))).size != nodes.size:
        raise ValueError(
            f"the ranks gave coordinates for {given.size} vertices in all, but G has {nodes.size} "
            "columns: each rank gives those of its own vertices, without ghosts"
        )
    padded = np.zeros((len(x), 3))
    padded[:, : x.shape[1]] = x
    return given.gather(padded, nodes.ids)


def check_belonging(own: Matrix, N: Spread, is_used: Array, name: str) -> None:
    """The serial check, on the neighbourhoods of a few of each rank's rows."""
    rows, used = N.rows, np.flatnonzero(is_used)
    sample = ids = (used[sample_of(len(used))] + rows.start).astype(Index)
    for _ in range(3):
        ids = distinct(np.append(ids, fetch(own, rows, ids).rows.indices))
    block, near_kernel = fetch(own, rows, ids).real(), fetch(N.globalized(), rows, ids)
    parts = _on_columns(block, ids), _on_columns(near_kernel, distinct(near_kernel.rows.indices))
    is_left_out = rows.gather(~is_used, ids)
    with raising_on_all(rows.ranks.comm):
        require_belonging(*parts, is_left_out, name, np.searchsorted(ids, sample))


def _on_columns(M: Matrix, ids: Array) -> sp.csr_array:
    """M[:, ids], for rising ids."""
    indptr, indices, data = M.rows
    place = places_in(ids, indices).clip(max=max(len(ids) - 1, 0))
    arrays = data * (ids[place] == indices), place, indptr.astype(np.intp)
    block = sp.csr_array(arrays, shape=(M.shape[0], len(ids)))
    block.eliminate_zeros()
    return block


def read_cells(G: Spread, C: Spread | None, x: Array | None, rows: Array) -> tuple[Cells, Array]:
    """The cells of these of the rank's rows, and the scale of each. Loose ends have no x."""
    if C is None:
        return _edges(G, x, rows)
    cells, edge_scale = _edges(G, x, np.arange(G.rows.count))
    edges, ranks = C.columns, C.rows.ranks
    ends, edge_scale = edges.gather(cells.ends), edges.gather(edge_scale)
    nodes = Halo(cells.nodes, ends)
    local_G = Gradient(nodes.local(ends), nodes.size)
    local_G.rows.data[:] *= np.repeat(np.where(edge_scale > 0.0, edge_scale, 1.0), 2)
    with raising_on_all(ranks.comm):
        closed, scale = face_complex(as_scipy(local_G), as_scipy(C.M), rows, C.rows.ids)
    # The edges that close open faces go behind this rank's own.
    added, ids = nodes.ids[closed.ends[edges.size :]], edges.ids
    grown = Layout.of(ranks, cells.edges.count + len(added))
    if grown.size > cells.edges.size:
        ids = np.concatenate([cells.edges.moved_to(grown, ids), grown.ids[cells.edges.count :]])
    faces = Matrix(closed.N.rows._replace(indices=ids.take(closed.N.rows.indices)), grown.size)
    return replace(cells, edges=grown, ends=np.concatenate([cells.ends, added]), C=faces), scale


def _edges(G: Spread, x: Array | None, rows: Array) -> tuple[Cells, Array]:
    halo, nodes, ranks = G.columns, G.columns.layout, G.rows.ranks
    with raising_on_all(ranks.comm):
        cells, scale = edge_complex(as_scipy(G.M), rows, G.rows.ids)
    # The nodes of loose ends go behind this rank's own.
    ids, loose = halo.ids, cells.n_nodes - halo.size
    grown = Layout.of(ranks, nodes.count + loose)
    if grown.size > nodes.size:
        ids = np.concatenate([nodes.moved_to(grown, ids), grown.ids[nodes.count :]])
        x = None if x is None else np.concatenate([x, np.full((loose, 3), np.nan)])
    return Cells(grown, Layout.of(ranks, len(rows)), ids.take(cells.ends), x=x), scale
