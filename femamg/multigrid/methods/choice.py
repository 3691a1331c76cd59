"""Which of `auxiliary` and `nodal` suits a system.

An iteration of `auxiliary` costs about half as much. But its nodal vector fields are continuous and
share one coarsening, so it needs up to five times as many where the smooth fields are not: round
holes, along thin parts, across sheets or many interfaces, and in needles. `nodal` follows them all.
"""

from collections.abc import Callable

import numpy as np

from femamg.kernels.algebra import products
from femamg.kernels.coarsening import cancellation, saddles
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import mapped
from femamg.kernels.runtime.rows import Index
from femamg.kernels.runtime.threads import over, split
from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.noise import inverses
from femamg.multigrid.algebra.pieces import WHOLE, Pieces
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.inputs.prepared import PreparedSystem
from femamg.multigrid.smoothers.adaptive import WEB, strong_blocks, web_of
from femamg.multigrid.smoothers.thin_parts import thin_faces

_NEEDLE, _NEEDLES = 220.0, 0.003  # a ratio of lengths, and the share of places that have it
_TUNNELS = 4
_JUMP = 30.0
# Areas are in units of that of one cut through a cube with as many nodes.
_ALPHA_INTERFACES, _INTERFACES = 2.0, 0.5
_SOFT, _SHEETS = 300.0, 0.2
_SURFACE = 2.0  # a cube has 1.0 to 1.3
_ALL_THIN = 0.9  # the share of the faces from which the solve along thin parts serves either method
_WALL = 0.03  # beside a Dirichlet wall, A takes a gradient to at least this share of its diagonal
_UPWARD = np.array([1.0, 0.618, 0.387])  # along no edge of a grid
_FEWEST = 5_000  # below this many unknowns the signs are noise, and either method is quick
OnBox = Callable[[], tuple[Array, Array]]


def better_method(system: PreparedSystem) -> str:
    """Costs about two products with A."""
    cells, x = system.cells, system.coordinates
    assert cells is not None
    # Below a high order, the stronger cycle costs little and saves iterations of the whole.
    if x is None or system.has_loose_ends or system.high_order:
        return "nodal"
    rows = system.numbering.order[: 0 if cells.C is None else None]
    indptr = system.source.rows.indptr
    lengths = mapped(lambda i: indptr.take(i + 1) - indptr.take(i), rows)
    return by_signs(system.half, cells, x, lengths, on_box=system.on_box)


def by_signs(
    A: SymmetricMatrix,
    cells: Complex,
    x: Array,
    lengths: Array,
    pieces: Pieces = WHOLE,
    on_box: OnBox | None = None,
) -> str:
    """`lengths` are those of A's rows as given; only faces need them."""
    if (size := pieces.total(A.size)) < _FEWEST:
        return "auxiliary"
    has_needles = needles(cells, x, pieces) > _NEEDLES
    if has_needles and pieces.total(len(web_of(*strong_blocks(A)))) > WEB * size:
        return "nodal"  # flat cells have no web: their blocks are columns
    if cells.C is None:
        dimension = 3 if pieces.most(float(x[:, 2].any())) else 2
        if _is_rough(cells, mapped(np.abs, A.diagonal), x, dimension, pieces):
            return "nodal"
        return "nodal" if tunnels(A, cells, x, pieces, on_box) >= _TUNNELS else "auxiliary"
    longest = pieces.most(float(lengths.max(initial=0)))
    # The rows of faces are shorter in the cells on the surface.
    if pieces.total((1 - lengths / longest).sum()) > _SURFACE * size ** (2 / 3) and (
        pieces.total(len(thin_faces(cells, lengths - 1, pieces))) <= _ALL_THIN * size
    ):
        return "nodal"
    on_surface = np.zeros(len(cells.ends))
    products.add_transposed_squares(cells.N.rows, 1.0 * (lengths < longest), on_surface)
    share = _mass_share(A, cells, pieces, pieces.summed_at_columns(on_surface) == 0.0)
    return "nodal" if interfaces(cells, share, 3, pieces) > _INTERFACES else "auxiliary"


def _is_rough(cells: Complex, d: Array, x: Array, dimension: int, pieces: Pieces) -> bool:
    """Whether the diagonal d on the edges shows many interfaces in alpha, or sheets."""
    if pieces.most(d.max(initial=0.0)) <= -_JUMP * pieces.most(-d.min(initial=np.inf)):
        return False
    alpha = _at_nodes(cells, d, pieces)
    return (
        interfaces(cells, alpha, dimension, pieces) > _ALPHA_INTERFACES
        or sheets(cells, d, alpha, x, dimension, pieces) > _SHEETS
    )


def needles(cells: Complex, x: Array, pieces: Pieces = WHOLE) -> float:
    """In a sample, the share of places where the lengths of the edges differ widely."""
    first = np.arange(0, len(cells.ends) - 6, 1 + len(cells.ends) // 5_000)
    edges = first + np.arange(6)[:, None]  # in the solver's order, they are neighbours
    squares = _squared_lengths(cells.ends.take(edges, axis=0), x)
    return pieces.mean(squares.max(axis=0) > _NEEDLE**2 * squares.min(axis=0))


def _squared_lengths(ends: Array, x: Array) -> Array:
    tangents = x.take(ends[..., 0], axis=0) - x.take(ends[..., 1], axis=0)
    return np.asarray(np.einsum("...k,...k", tangents, tangents))


def interfaces(cells: Complex, value: Array, dimension: int, pieces: Pieces = WHOLE) -> float:
    """The area across which a nodal value jumps. Zero stands for one that is not known."""
    a, b = value[cells.ends[:: 1 + len(cells.ends) // 50_000]].T
    low, high = np.minimum(a, b), np.maximum(a, b)
    share = pieces.mean((high > _JUMP * low) & (low > 0.0))
    return float(share * pieces.nodes(cells) ** (1 / dimension))


def sheets(
    cells: Complex, d: Array, largest: Array, x: Array, dimension: int, pieces: Pieces = WHOLE
) -> float:
    """The area of soft sheets one cell thick, such as iron in air, by the edges that cross them.

    Their diagonal d is far below the `largest` at both ends. So is that of the long edges of
    needles, but not their d l^2.
    """

    def is_soft(value: Array, at_nodes: Array, step: int = 1) -> Array:
        a, b = at_nodes[cells.ends[::step]].T
        return np.asarray((_SOFT * value[::step] < np.minimum(a, b)) & (value[::step] > 0.0))

    scale, step = float(pieces.nodes(cells) ** (1 / dimension)), 1 + len(d) // 50_000
    if (area := scale * pieces.mean(soft := is_soft(d, largest, step))) <= _SHEETS:
        return area
    energy = d * _squared_lengths(cells.ends, x)
    return scale * pieces.mean(soft & is_soft(energy, _at_nodes(cells, energy, pieces), step))


def tunnels(
    A: SymmetricMatrix,
    cells: Complex,
    x: Array,
    pieces: Pieces = WHOLE,
    on_box: OnBox | None = None,
) -> int:
    """The saddles of a height on the natural boundary. By Morse's theorem, each tunnel has one.

    At a saddle, the edges that lead down fall into several sets that share no cell.
    """
    top, groups = np.empty(A.size, Index), np.zeros(cells.n_nodes, Index)
    args = cells.ends, mapped(_heights, x), top, np.arange(A.size, dtype=Index), groups
    over(split(cells.n_nodes, A.L.nnz), saddles.join_below, A.L.indptr, A.L.indices, *args)
    is_saddle = (groups > 1) & pieces.is_inner
    # Missing Dirichlet edges split the sets too. Those on the box are the cheaper to find.
    if on_box and pieces.total(int(is_saddle.sum())) >= _TUNNELS:
        is_saddle &= ~on_box()[0]
    if pieces.total(int(is_saddle.sum())) >= _TUNNELS:
        is_saddle &= _mass_share(A, cells, pieces) < _WALL
    return int(pieces.total(int(is_saddle.sum())))


def _heights(x: Array) -> Array:
    return np.asarray(x[:, 0] * _UPWARD[0] + x[:, 1] * _UPWARD[1] + x[:, 2] * _UPWARD[2])


def _mass_share(
    A: SymmetricMatrix, cells: Complex, pieces: Pieces, columns: Array | bool = True
) -> Array:
    """About beta h^2 / alpha at each node, and about 1 on walls: A on some of the near kernel."""
    weights = np.random.default_rng(0).uniform(-1.0, 1.0, cells.N.shape[1]) * columns
    image = A.vector()
    field = cells.N.times(pieces.summed_at_columns(weights))
    pieces.apply(A, field.astype(image.dtype, copy=False), image)
    share = mapped(lambda y, d: np.abs(y * inverses(d)), image, A.diagonal)
    return _at_nodes(cells, share, pieces)


def _at_nodes(cells: Complex, value: Array, pieces: Pieces) -> Array:
    """The size of a value on edges or faces, round each node."""
    if cells.C is not None:
        value, on_faces = np.zeros(len(cells.ends)), value
        products.add_transposed_squares(cells.C.rows, on_faces, value)
    largest = np.zeros(cells.n_nodes)
    cancellation.largest_at_nodes(cells.ends, value, largest)
    return pieces.largest_at_nodes(largest)
