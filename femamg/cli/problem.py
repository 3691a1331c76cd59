"""How `solve` and `compare` reach a problem."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from femamg.cli.options import Options
from femamg.mesh import Mesh
from femamg.multigrid.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLASSES = {
    "curl-curl": ("femamg.cli.definite", "DefiniteProblem"),
    "grad-div": ("femamg.cli.definite", "DefiniteProblem"),
    "stokes": ("femamg.cli.stokes", "StokesProblem"),
}


class NotApplicable(ValueError):
    """A method does not suit this mesh or size. `compare` skips it and gives the reason."""


@dataclass(frozen=True)
class Fields:
    """Arrays for the VTU and the plot, with one row for each cell or each point of the mesh."""

    cells: dict[str, np.ndarray]
    points: dict[str, np.ndarray] = field(default_factory=dict)


class Problem(ABC):
    """A system on the last of `meshes`, each of which is the refinement of the one before.

    A subclass assembles in its constructor, and sets `b`. `notes` are printed with the
    summary, and `facts` are added to the JSON.
    """

    compare_methods: ClassVar[tuple[str, ...]]
    b: np.ndarray
    system: Any

    def __init__(self, options: Options, meshes: Sequence[Mesh]) -> None:
        self.options, self.meshes, self.mesh = options, meshes, meshes[-1]
        self.notes: list[str] = []
        self.facts: dict[str, Any] = {}

    @abstractmethod
    def solver(self, method: str) -> Any:
        """Set up a value of --method, or one of `compare_methods`; this is what is timed.

        The result is a Hierarchy, or has its `method`, `solve` and `operator_complexity`.
        """

    def prepare_comparison(self) -> None:  # noqa: B027
        """Do the work that `compare` needs but that belongs to no method's time."""

    def solver_to_compare(self, method: str) -> Any:
        """As `solver`, but with the same smoother for all methods."""
        return self.solver(method)

    @abstractmethod
    def fields(self, x: np.ndarray) -> Fields:
        """What a solution looks like."""

    @abstractmethod
    def l2_error(self, x: np.ndarray) -> float:
        """The distance of a solution from `options.exact`."""

    def notes_on(self, result: Result) -> list[str]:
        return list(dict.fromkeys([*self.notes, *result.notes]))

    def measures(self, method: str, solver: Any) -> dict[str, float]:
        """More figures for a row of `compare`: "cycle_rate" and "galerkin_defect", if any."""
        return {}

    def draw(self, panels: Sequence["Axes"], fields: Fields) -> None:
        """Fill two panels of the plot. By default they show the first two fields."""
        from femamg.plots.field import draw_fields

        on_cells = {name: v[self.mesh.cells].mean(axis=1) for name, v in fields.points.items()}
        draw_fields(panels, self.mesh, fields.cells | on_cells)


def problem_class(name: str) -> type[Problem]:
    module, attribute = _CLASSES[name]
    return getattr(import_module(module), attribute)
