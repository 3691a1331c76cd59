"""The serial smoothers and direct solvers, on a matrix that is split among ranks."""

from collections.abc import Callable

import numpy as np

from femamg.kernels.algebra.halos import put
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index
from femamg.multigrid.algebra.incidence import Complex, Gradient
from femamg.multigrid.algebra.noise import EPSILON, inverse_roots
from femamg.multigrid.algebra.operator import ApproximateInverse, Operator
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.smoothers.adaptive import WEB, web_of
from femamg.multigrid.smoothers.base import Chain, Smoother
from femamg.multigrid.smoothers.blocks import BlockGaussSeidel, whole_rows
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.smoothers.rings import at_surface, neighbours_in, ring_nodes
from femamg.multigrid.smoothers.thin_parts import FEWEST, forest_solve, thin_faces
from femamg.petsc.cells import Cells
from femamg.petsc.layout import Halo
from femamg.petsc.matrices import Spread, selection
from femamg.petsc.operators import Split
from femamg.petsc.pieces import OnRanks
from femamg.petsc.seams import Blocks, in_turns, rings, stars, strong_blocks


class WithinRanks(Smoother):
    """A serial smoother on each rank's block, and Jacobi between the ranks.

    The block that it was made for may lack d on the diagonal of the boundary.
    """

    def __init__(self, A: Split, sweep: Smoother, d: Array | None = None) -> None:
        self._A, self._sweep, self._d = A, sweep, d

    def start(self, b: Array, x: Array, r: Array) -> None:
        self._sweep.start(b, x, r)
        self._A.add_outer(x, r, -1.0, self._d)

    def presmooth(self, x: Array, r: Array) -> None:
        boundary = self._A.boundary
        before = x.take(boundary, axis=0)
        self._sweep.presmooth(x, r)
        after = x.take(boundary, axis=0)
        x[boundary] = after - before  # nothing but the boundary is read
        self._A.add_outer(x, r, -1.0, self._d)
        x[boundary] = after

    def postsmooth(self, x: Array, b: Array) -> None:
        given = b.take(self._A.boundary, axis=0)
        self._A.add_outer(x, b, -1.0, self._d)
        self._sweep.postsmooth(x, b)
        put(given, self._A.boundary, b)


def point_sweep(A: Split, omega: float = 1.0) -> Smoother:
    """Gauss-Seidel within each rank.

    With s the row sums of |O| at a unit diagonal, that converges if the diagonal is raised to
    over omega (1 + s) / 2. Close to that bound it would hardly smooth across the ranks.
    """
    if not A.is_coupled:
        return GaussSeidel(A.B, omega)
    scale = inverse_roots(A.diagonal)
    sums = np.zeros_like(scale[A.boundary])
    A.O.with_data(np.abs(A.O.rows.data)).add_product(A.halo.link.pull(scale), sums)
    factor = omega * (0.8 + 0.55 * sums * scale[A.boundary])
    factor, sweep = np.maximum(factor, 1.0), GaussSeidel(A.B, omega)
    sweep.d_inverse[A.boundary] /= factor
    return WithinRanks(A, sweep, (1.0 - factor) * A.diagonal[A.boundary])


def block_sweep(A: Split, blocks: Blocks) -> Smoother:
    """Gauss-Seidel over the blocks of all ranks, which may overlap and lie across ranks."""
    (first, members), stages = in_turns(A, blocks)
    if not A.layout.ranks.any(len(members) > 0):
        return Chain(*stages)
    inner = BlockGaussSeidel(A.B, first, members) if len(members) else Chain()
    near = A.around(members)
    return Chain(WithinRanks(near, inner) if near.is_coupled else inner, *stages)


def adaptive_sweep(A: Split, N: Spread | None = None) -> Smoother:
    """A point sweep, one on the strong blocks, and with N one on the stars of a web."""
    blocks = strong_blocks(A)
    sweeps, web = [point_sweep(A), block_sweep(A, blocks)], web_of(*blocks)
    if N is not None and A.layout.ranks.total(len(web)) > WEB * A.size:
        sweeps.append(block_sweep(A, stars(N, web)))
    return Chain(*sweeps)


def with_rings(sweep: Smoother, A_e: Split, cells: Cells, A_f: Split | None = None) -> Smoother:
    """A sweep on the edges, and then one on their rings. Each rank finds those at its nodes."""
    d = A_e.diagonal
    if A_f is not None:
        C = cells.near_kernel(A_f.layout)
        d = d * (C.columns.combined(at_surface(C.M, _neighbours(A_f))) == 0.0)
    ends, d = cells.at_own_nodes(d)
    halo = Halo(cells.nodes, ends)
    nodes = ring_nodes(Complex(halo.local(ends), halo.size), d)
    if not A_e.layout.ranks.any(nodes.shape[0] > 0):
        return sweep
    G = Spread(halo.localized(Gradient(cells.ends, cells.nodes.size)), cells.edges, halo)
    return Chain(sweep, block_sweep(A_e, rings(G, nodes)))


def with_thin_parts(sweep: Smoother, A: Split, cells: Cells) -> Smoother:
    """A sweep on the faces, and then the solve along each rank's share of the thin parts."""
    (local, nodes, edges), ranks = cells.local(), A.layout.ranks
    thin = thin_faces(local, _neighbours(A), OnRanks(A, nodes, edges))
    if ranks.total(len(thin)) < FEWEST:
        return sweep
    thin = thin[~A.touches_lower()[thin]].astype(Index)  # so the shares do not couple
    rows = Matrix(whole_rows(A.B, thin)[1], A.layout.count)
    solve, near = forest_solve(rows, thin, local.N, EPSILON) or Chain(), A.around(thin)
    return Chain(sweep, WithinRanks(near, solve) if near.is_coupled else solve)


def _neighbours(A: Split) -> Array:
    neighbours = neighbours_in(A.B)
    neighbours[A.boundary] += np.diff(A.O.rows.indptr)
    return neighbours


def on_one_rank(A: Split, solver: Callable[[Operator], ApproximateInverse]) -> ApproximateInverse:
    """A serial solver of the coarsest level."""
    return _OnOneRank(A, solver) if A.layout.holders > 1 else solver(A.B)


class _OnOneRank:
    def __init__(self, A: Split, solver: Callable[[Operator], ApproximateInverse]) -> None:
        rows = A.layout
        self._move = Spread.of(selection(rows.ids, rows.size), rows, rows.on_fewer(rows.size))
        whole = A.galerkin(self._move)
        whole.B.noise = None if A.B.noise is None else self._move.squares(A.B.noise)
        self._solve, self._b, self._x = solver(whole.B), whole.vector(), whole.vector()

    def __call__(self, b: Array, x: Array) -> None:
        self._move.transposed_product(b, self._b)
        self._solve(self._b, self._x)
        x.fill(0.0)
        self._move.add_product(self._x, x)
