"""Stokes flow on the command line."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import femamg
from femamg.cli.options import Options
from femamg.cli.problem import Fields, NotApplicable, Problem
from femamg.fem.stokes import assemble_stokes, geometric_stokes_solver
from femamg.mesh import Mesh

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class StokesProblem(Problem):
    compare_methods = ("nodal", "geometric")

    def __init__(self, options: Options, meshes: Sequence[Mesh]) -> None:
        super().__init__(options, meshes)
        if options.smoother is not None:
            raise ValueError("--smoother does not apply to stokes")
        source: Any = options.source
        if source is None and all(data is None for data in options.dirichlet.values()):
            source = _stirring_force(self.mesh)
            self.notes.append("with no --source and no moving boundary, a smooth force stirs")
        self.system = system = assemble_stokes(
            self.mesh, options.viscosity, source, options.dirichlet, options.natural
        )
        self.b = system.b
        self.notes += system.notes
        self.facts |= {"scheme": system.scheme.name, "imbalance": system.imbalance}

    def solver(self, method: str) -> Any:
        s = self.system
        if method == "auxiliary":
            raise ValueError("stokes has no auxiliary method; choose from auto, nodal, geometric")
        if method != "geometric":
            return femamg.stokes_solver(s.A, s.B, uniform_flows=s.uniform_flows)
        if len(self.meshes) < 2:
            raise NotApplicable("needs a coarser mesh")
        return geometric_stokes_solver(s, self.meshes[:-1])

    def fields(self, x: np.ndarray) -> Fields:
        return Fields(self.system.flow(x).cell_data())

    def l2_error(self, x: np.ndarray) -> float:
        return self.system.flow(x).l2_error(self.options.exact)

    def draw(self, panels: Sequence["Axes"], fields: Fields) -> None:
        from femamg.plots.flow import draw_flow

        draw_flow(panels, self.mesh, fields.cells)


def _stirring_force(mesh: Mesh) -> Callable[[np.ndarray], list]:
    """A force with a curl and no mean, which suits a periodic mesh too."""
    low, extent = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0)

    def force(x: np.ndarray) -> list:
        waves = [np.sin(2 * np.pi * (x[k] - low[k]) / extent[k]) for k in range(len(x))]
        return [waves[1], -waves[0], *waves[2:]]

    return force
