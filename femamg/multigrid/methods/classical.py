"""Scalar AMG on the nodal coarsening, for a matrix without a near kernel."""

from femamg.multigrid.algebra.noise import cleared_galerkin
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.coarsening.nodes import nodal_interpolation
from femamg.multigrid.inputs.prepared import PreparedSystem
from femamg.multigrid.levels.building import Step
from femamg.multigrid.levels.level import Coarsening
from femamg.multigrid.smoothers import SmootherFactory, gauss_seidel
from femamg.multigrid.smoothers.base import Smoother


def classical(system: PreparedSystem, smoother: SmootherFactory | None) -> "ScalarStep":
    return ScalarStep(system.whole(), smoother or gauss_seidel)


class ScalarStep(Step[Coarsening[Matrix]]):
    """A C/F splitting of A itself, with the constant as its near kernel."""

    A: SymmetricMatrix

    def __init__(self, whole: Matrix, smoother: SmootherFactory = gauss_seidel) -> None:
        self.A, self._whole, self._make_smoother = SymmetricMatrix(whole), whole, smoother

    def coarsen(self) -> Coarsening[Matrix]:
        return Coarsening(nodal_interpolation(self._whole))

    def below(self, coarsening: Coarsening[Matrix]) -> "ScalarStep":
        return ScalarStep(cleared_galerkin(self.A, coarsening.P)[0].whole(), self._make_smoother)

    def smoother(self) -> Smoother:
        return self._make_smoother(self.A, None)
