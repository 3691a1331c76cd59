"""A function of a space and its derivative, at points in space or of the reference cell.

On a quad that is no parallelogram, the curl or divergence of a function of order 2 is a polynomial
over the Jacobian, and is right only to first order. For a Galerkin solution, its moments in the
reference cell are right to second order. So values at points take it from those moments, which
changes nothing on a parallelogram, and keeps its integral over any straight cell.
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from femamg.fem.elements.moments import interpolant
from femamg.fem.elements.reference import reference_element
from femamg.fem.spaces.geometry import Chunk, Rule
from femamg.fem.spaces.location import locate
from femamg.fem.spaces.space import Space

_POINTS_IN_CHUNK = 2**12


def evaluate(space: Space, dofs: np.ndarray, points: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The function and its gradient, curl or divergence, with a row for each of the points.

    A point between cells gets the values of one of them. One outside the mesh is a ValueError.
    """
    cells, X = locate(space.mesh, points, space.curved)
    if len(outside := np.flatnonzero(cells < 0)):
        where = ", ".join(f"{c:.9g}" for c in np.asarray(points)[outside[0]])
        others = f", as do {len(outside) - 1:,} more" if len(outside) > 1 else ""
        raise ValueError(f"the point ({where}) lies outside the mesh{others}")
    functions, parts = space.reference.functions, []
    for start in range(0, len(cells), _POINTS_IN_CHUNK):
        piece = slice(start, start + _POINTS_IN_CHUNK)
        chunk = _Scattered(space.mesh, cells[piece], Rule(X[piece].T, np.ones(1)), space.curved)
        local, monomials = _local(space, dofs, chunk), functions.monomials(chunk.rule.X)
        pair = (
            np.einsum("amc,mc->ac", np.tensordot(table, local, (0, 1)), monomials)[:, None]
            for table in (functions.values, functions.derivatives)
        )
        parts.append(on_chunk(space, chunk, *pair))
    values, derivatives = (part[:, 0] for part in _joined(space, dofs, parts, 1))
    if _is_rational(space):
        distinct, rows = np.unique(cells, return_inverse=True)
        coefficients, table = _projection(space, dofs, distinct, X)
        derivatives = np.einsum("cq,qc->c", coefficients[rows], table)
    return values, derivatives


def sample(
    space: Space, dofs: np.ndarray, X: ArrayLike, cells: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Both as (cells, points, ...), at the same reference points X (count, dimension) in each."""
    X = np.asarray(X, float)
    rule = Rule(X.T, np.ones(len(X)))
    parts = [values_on(space, dofs, chunk) for chunk in space.chunks(rule, cells)]
    values, derivatives = _joined(space, dofs, parts, len(X))
    if _is_rational(space):
        derivatives = np.matmul(*_projection(space, dofs, cells, X))
    return values, derivatives


def values_on(space: Space, dofs: np.ndarray, chunk: Chunk) -> tuple[np.ndarray, np.ndarray]:
    """Both as (components, points, cells) on a chunk, at one point if they are constant."""
    local = _local(space, dofs, chunk)
    tables = chunk.rule.tables(space.reference.functions)
    return on_chunk(space, chunk, *(np.tensordot(table, local, (0, 1)) for table in tables))


def on_chunk(
    space: Space, chunk: Chunk, value: np.ndarray, derivative: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A reference function and its derivative, mapped to the cells."""
    family = space.reference.family
    return chunk.pushed(family.value_map, value), chunk.pushed(family.derivative_map, derivative)


def _is_rational(space: Space) -> bool:
    density = space.reference.family.derivative_map == "density"
    return density and space.order > 1 and space.mesh.cell_type == "quad"


def _projection(
    space: Space, dofs: np.ndarray, cells: np.ndarray | None, X: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The derivative's coefficients in the family "cell", and those functions at the points X."""
    element = reference_element("cell", space.mesh.cell_type, space.order)
    points, W = interpolant(element)
    chunks = space.chunks(Rule(points, np.ones(points.shape[1])), cells)
    parts = [values_on(space, dofs, chunk)[1][0].T @ W[:, 0].T for chunk in chunks]
    table = element.functions.tabulate(X.T)[0][:, 0]
    return np.vstack([np.zeros((0, element.size)), *parts]), table


def _local(space: Space, dofs: np.ndarray, chunk: Chunk) -> np.ndarray:
    """The coefficients of the reference functions, as (cells, functions)."""
    if np.shape(dofs) != (space.size,):
        raise ValueError(f"the space has {space.size} unknowns, not shape {np.shape(dofs)}")
    local = dofs.take(space.cell_dofs.take(chunk.cells, axis=0).T).T  # cells last, as in T
    return space.orientation(chunk.cells).times(local, transposed=True)


def _joined(
    space: Space, dofs: np.ndarray, parts: list[tuple[np.ndarray, np.ndarray]], points: int
) -> tuple[np.ndarray, np.ndarray]:
    functions, joined = space.reference.functions, []
    for k, table in enumerate((functions.values, functions.derivatives)):
        shape = points, table.shape[1]
        arrays = [np.broadcast_to(part[k].T, (part[k].shape[-1], *shape)) for part in parts]
        array = np.concatenate([np.zeros((0, *shape), dofs.dtype), *arrays])
        joined.append(array[..., 0] if shape[1] == 1 else array)
    return joined[0], joined[1]


class _Scattered(Chunk):
    """Cells that each have one point of the rule for their own."""

    @cached_property
    def jacobian(self) -> np.ndarray:
        slopes = self._functions.tabulate(self.rule.X)[1]
        relative = self._nodes - self._nodes[:, :1]
        return np.asarray(np.einsum("inc,njc->ijc", relative, slopes)[:, :, None])
