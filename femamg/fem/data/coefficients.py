"""Coefficients and sources: constants, functions, fields or values by cell, by region."""

import copy
import warnings
from typing import Any, Protocol, runtime_checkable

import numpy as np

from femamg.fem.data.cell_values import Shapes, rows_by_cell
from femamg.fem.data.types import Key, keyed
from femamg.fem.spaces.geometry import Chunk
from femamg.fem.spaces.space import Space
from femamg.mesh import Mesh


@runtime_checkable
class Discrete(Protocol):
    """A `Field`, as far as data need to know it."""

    @property
    def space(self) -> Space: ...

    @property
    def dofs(self) -> np.ndarray: ...

    def _on(self, chunk: Chunk) -> tuple[np.ndarray, np.ndarray]: ...


class Function:
    """A constant, a function of x[0], x[1], ... or a field, whose values are checked as they come.

    After `bind` it may be values by cell, which only `on` can evaluate.
    """

    def __init__(self, name: str, value: object, vector: bool) -> None:
        self.name, self.vector = name, vector
        self.value: Any = value
        self.by_cell = False
        self.is_field = isinstance(value, Discrete)

    @property
    def constant(self) -> bool:
        """Whether it is constant in each cell."""
        return not callable(self.value)

    def bind(self, mesh: Mesh, cells: np.ndarray | None) -> None:
        """Take an array or a name for values by cell, on the mesh or on a region's cells."""
        rows = rows_by_cell(mesh, self.name, self.value, cells, self._shapes(mesh.dimension))
        if rows is not None:
            self.value, self.by_cell = rows, True
        elif isinstance(self.value, (np.ndarray, list)):
            self.value = copy.deepcopy(self.value)  # it is read again later, as for the mass

    def vanishes(self, dimension: int) -> bool:
        if self.by_cell:
            return not self.value.any()
        return self.constant and not self(np.zeros((dimension, 1, 1))).any()

    def __call__(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._checked(self.value if self.constant else self.value(x), x)

    def on(self, chunk: Chunk, here: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The values in some cells of a chunk, as (..., points, cells); either count may be 1."""
        if self.is_field and same_cells(self.value.space.mesh, chunk.mesh):
            own = Chunk(self.value.space.mesh, chunk.cells, chunk.rule, self.value.space.curved)
            values = self.value._on(own)[0].swapaxes(-1, -2)
            return self._checked(values[..., here], chunk.points[..., here])
        if self.by_cell:
            return self.in_cells(chunk.cells[here], chunk.points[:, :1, here])
        if self.constant:
            return self(np.zeros((chunk.mesh.dimension, 1, 1)))
        return self(chunk.points[..., here])

    def over(self, chunk: Chunk) -> np.ndarray:
        """The values on a whole chunk, as (..., cells, points)."""
        return spread(self.on(chunk), chunk)

    def in_cells(self, cells: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The values at points x, of shape (dimension, 1, cells), that lie in these cells."""
        if not self.by_cell:
            return self(x)
        return self._checked(np.moveaxis(self.value[cells], 0, -1)[..., None, :], x)

    def _shapes(self, dimension: int) -> Shapes:
        return ((dimension,),) if self.vector else ((),)

    def _checked(self, value: Any, x: np.ndarray) -> np.ndarray:
        if not self.vector:
            return self._component(value, x)
        if np.isscalar(value) and value == 0:
            return np.zeros(x.shape)
        if isinstance(value, str):
            raise ValueError(f"{self.name} must be made of numbers, not {value!r}")
        count = 1 if is_scalar_field(value, x) else len(value)
        if count != len(x):
            raise ValueError(f"{self.name} needs {len(x)} components on this mesh, not {count}")
        return np.stack([self._component(component, x) for component in value])

    def _component(self, value: Any, x: np.ndarray) -> np.ndarray:
        if not is_scalar_field(value, x):
            what = "point and component" if self.vector else "point: here it is a scalar"
            raise ValueError(f"{self.name} must give one number for each {what}")
        array = np.asarray(value)
        if array.dtype.kind not in "biufc":
            raise ValueError(f"{self.name} must be made of numbers, not {value!r}")
        array = np.broadcast_to(array.astype(np.result_type(array, float), copy=False), x.shape[1:])
        if not np.isfinite(value).all():
            raise ValueError(f"{self.name} is NaN or infinite{self._where(x, ~np.isfinite(array))}")
        return array

    def _where(self, x: np.ndarray, bad: np.ndarray) -> str:
        if self.constant and not self.by_cell:
            return ""
        return " at (" + ", ".join(f"{c:.6g}" for c in x[:, bad][:, 0]) + ")"


def same_cells(first: Mesh, second: Mesh) -> bool:
    """Whether two meshes are one, but for their groups."""
    return first.topology is second.topology and first.points is second.points


def spread(values: np.ndarray, chunk: Chunk) -> np.ndarray:
    """From (..., points, cells), where either count may be 1, to (..., cells, points)."""
    shape = (*values.shape[:-2], len(chunk.rule.W), len(chunk.cells))
    return np.broadcast_to(values, shape).swapaxes(-1, -2)


def is_scalar_field(value: Any, x: np.ndarray) -> bool:
    return not isinstance(value, (list, tuple)) and np.shape(value) in ((), x.shape[1:])


class Piecewise:
    """One value for the whole mesh, or a mapping from regions to values.

    The key None stands for the cells that no other key names. Where regions overlap, the
    later one wins.
    """

    def __init__(
        self, mesh: Mesh, name: str, given: object, default: object, vector: bool = False
    ) -> None:
        by_region = {None: default} | keyed(given)
        self.mesh, self.keys, self.vector = mesh, list(by_region), vector
        self.pieces: list[Function] = []
        self.piece_of = np.zeros(len(mesh.cells), np.min_scalar_type(len(by_region)))
        for region, value in by_region.items():
            cells = None if region is None else mesh.region(region)
            if cells is not None:
                self.piece_of[cells] = len(self.pieces)
            place = "" if region is None else f" in region {str(region)!r}"
            self.pieces.append(self._piece(name + place, value))
            self.pieces[-1].bind(mesh, cells)
        self.used: list[int] = np.flatnonzero(np.bincount(self.piece_of)).tolist()
        for piece in sorted(set(range(1, len(self.pieces))) - set(self.used)):
            hidden = self.pieces[piece].name
            warnings.warn(f"{hidden} has no effect: later regions cover it", stacklevel=2)
        samples = [self._sample(piece) for piece in self.used]
        self.shape: tuple[int, ...] = max(sample.shape[:-2] for sample in samples)
        self.dtype = np.result_type(*{sample.dtype for sample in samples}).type

    @property
    def constant(self) -> bool:
        """Whether it is constant in each cell."""
        return all(self.pieces[piece].constant for piece in self.used)

    def active_cells(self) -> np.ndarray:
        """The cells of the pieces that are not plainly zero."""
        dimension = self.mesh.dimension
        active = [piece for piece in self.used if not self.pieces[piece].vanishes(dimension)]
        return np.flatnonzero(np.isin(self.piece_of, active))

    def averaged(self, coarse: Mesh) -> dict[Key | None, object]:
        """The same, as it would be given for a mesh that this one was refined from."""
        given = {}
        for key, piece in zip(self.keys, self.pieces, strict=True):
            given[key] = rows = piece.value
            if piece.by_cell:
                given[key] = rows.reshape(len(coarse.cells), -1, *rows.shape[1:]).mean(axis=1)
        return given

    def __call__(self, chunk: Chunk) -> np.ndarray:
        """The values on a chunk, as (..., cells, points)."""
        present, points, count = self.used, len(chunk.rule.W), len(chunk.cells)
        if len(present) > 1:
            piece_of = self.piece_of[chunk.cells]
            present = np.flatnonzero(np.bincount(piece_of)).tolist()
        if len(present) == 1:
            values = self._values(present[0], chunk, slice(None))
        else:
            constant = all(self.pieces[piece].constant for piece in present)
            values = np.empty((*self.shape, 1 if constant else points, count), self.dtype)
            for piece in present:
                here = np.flatnonzero(piece_of == piece)
                values[..., here] = self._values(piece, chunk, here)
        return spread(values, chunk)

    def _piece(self, name: str, value: object) -> Function:
        return Function(name, value, self.vector)

    def _values(self, piece: int, chunk: Chunk, here: np.ndarray | slice) -> np.ndarray:
        values = self.pieces[piece].on(chunk, here)
        if not np.can_cast(values.dtype, self.dtype):
            name = self.pieces[piece].name
            raise ValueError(f"{name} is complex at some points only; return complex values at all")
        return values

    def _sample(self, piece: int) -> np.ndarray:
        cell = int(np.argmax(self.piece_of == piece))
        return self.pieces[piece].in_cells(np.array([cell]), inner_point(self.mesh, cell))


def inner_point(mesh: Mesh, cell: int) -> np.ndarray:
    """A point of the cell to try a function at, away from any point of symmetry."""
    corners = mesh.points[mesh.cells[cell]]
    weights = np.sqrt(np.arange(2.0, len(corners) + 2))
    return np.asarray(weights @ corners / weights.sum())[:, None, None]
