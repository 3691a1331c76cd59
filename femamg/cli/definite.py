"""Curl-curl and grad-div on the command line."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import femamg
from femamg.cli.options import Options
from femamg.cli.problem import Fields, Problem
from femamg.fem import assemble
from femamg.mesh import Mesh


class DefiniteProblem(Problem):
    compare_methods = ("nodal", "auxiliary")

    def __init__(self, options: Options, meshes: Sequence[Mesh]) -> None:
        super().__init__(options, meshes)
        self.system = assemble(
            self.mesh,
            options.problem,
            options.alpha,
            options.beta,
            options.source,
            options.dirichlet,
            options.natural,
        )
        self.b = self.system.b

    def solver(self, method: str) -> Any:
        s, smoother = self.system, self.options.smoother
        return femamg.solver(
            s.A, s.G, C=s.C, coordinates=s.coordinates, method=method, smoother=smoother
        )

    def fields(self, x: np.ndarray) -> Fields:
        values, derivatives = self.system.field(x).at_midpoints()
        name = "curl_u" if self.options.problem == "curl-curl" else "div_u"
        return Fields({"u": values, name: derivatives})

    def l2_error(self, x: np.ndarray) -> float:
        return self.system.field(x).l2_error(self.options.exact)
