"""Stokes flow on the command line."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from femamg.cli.expression import parse_scalar, parse_vector
from femamg.cli.options import Options, by_region
from femamg.cli.problems.flow import FlowCase
from femamg.comparison import NotApplicable
from femamg.fem.stokes import Flow, StokesSystem, assemble_stokes, geometric_stokes_solver
from femamg.mesh import Mesh
from femamg.multigrid.hierarchy import Hierarchy
from femamg.multigrid.stokes import stokes_solver


class StokesCase(FlowCase):
    readers: ClassVar = {
        "viscosity": by_region(parse_scalar),
        "source": by_region(parse_vector),
        **FlowCase.readers,
    }
    system: StokesSystem
    methods = ("auto", "nodal", "geometric")
    compare_methods = ("nodal", "geometric")

    def __init__(self, options: Options, meshes: Sequence[Mesh]) -> None:
        super().__init__(options, meshes)
        source, walls, outlets = options.get("source"), self.dirichlet(), options.get("natural", {})
        if source is None and all(data is None for data in (*walls.values(), *outlets.values())):
            source = _stirring_force(self.mesh)
            self.notes.append("with no --source and no moving boundary, a smooth force stirs")
        self.system = system = assemble_stokes(
            self.mesh,
            source=source,
            dirichlet=walls,
            **self.picked("viscosity", "natural", "order"),
        )
        self.b = system.b
        self.notes += system.notes
        self.facts |= {"scheme": system.scheme.name, "imbalance": system.imbalance}

    def solver(self, method: str) -> Hierarchy:
        s = self.system
        if method != "geometric":
            return stokes_solver(s.A, s.B, uniform_flows=s.uniform_flows, G=s.G)
        if len(self.meshes) < 2:
            raise NotApplicable("needs a coarser mesh")
        return geometric_stokes_solver(s, self.meshes[:-1])

    def solution(self, x: np.ndarray) -> Flow:
        return self.system.flow(x)


def _stirring_force(mesh: Mesh) -> Callable[[np.ndarray], list[np.ndarray]]:
    """A force with a curl and no mean, which suits a periodic mesh too."""
    low, extent = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0)

    def force(x: np.ndarray) -> list[np.ndarray]:
        waves = [np.sin(2 * np.pi * (x[k] - low[k]) / extent[k]) for k in range(len(x))]
        return [waves[1], -waves[0], *waves[2:]]

    return force
