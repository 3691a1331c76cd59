"""The pressures that vary slowly along a narrow channel.

They drive little flow, so the mass matrix, which stands for the Schur complement elsewhere,
makes too little of them, and the iterations would grow with the channel's length. They obey
Darcy's law instead, with the channel's permeability.
"""

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.levels.building import build_levels
from femamg.multigrid.levels.cycle import Cycle
from femamg.multigrid.levels.level import Coarsening, Level
from femamg.multigrid.methods.classical import ScalarStep
from femamg.multigrid.smoothers import SmootherFactory, gauss_seidel
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.stokes.nodes import Nodes
from femamg.multigrid.stokes.velocity import smoothed

_SHIFT = 1e-12
_SAMPLES, _SWEEPS = 8, 20


def distance_guide(L: sp.csr_array) -> sp.csr_array:
    """The Laplacian of L's negative couplings, weakened between nodes that relax apart.

    Along flat cells, B diag(A)^-1 B' has large couplings that cancel, which must not count.
    """
    couplings = sp.coo_array(-L * (L < 0.0))
    (i, j), noise = couplings.coords, np.random.default_rng(0).normal(size=(_SAMPLES, L.shape[0]))
    samples = smoothed(GaussSeidel(SymmetricMatrix.from_scipy(L)), noise, _SWEEPS)
    distances = sum((x[i] - x[j]) ** 2 for x in samples) + np.finfo(float).tiny
    nearest = np.full(L.shape[0], np.inf)
    np.minimum.at(nearest, i, distances)
    couplings.data *= np.maximum(nearest[i], nearest[j]) / distances
    return sp.csr_array(sp.diags_array(couplings.sum(axis=1)) - couplings)


def mobility(levels: list[Level], diagonal: Array, flows: Array, nodes: Nodes) -> Array:
    """For each velocity, its response to a smooth force, of which diag(A)^-1 is the least."""
    cycle, response = Cycle(levels), np.zeros(len(diagonal))
    work, size = np.zeros((2, len(diagonal)))
    if np.count_nonzero(flows, axis=0).max() == 1:  # separate components share one cycle
        flows = flows.sum(axis=0, keepdims=True)
    for flow in flows:
        force = diagonal * flow
        cycle(force, response)
        work += abs(force * response)  # a stiff part drives its surroundings backwards
        size += force * flow
    work, size = work @ nodes.owners, size @ nodes.owners
    gain = np.divide(work, size, out=np.zeros_like(work), where=size > 0.0)
    return np.asarray(np.maximum(nodes.owners @ gain, 1.0) / diagonal)


class GuidedStep(ScalarStep):
    """Scalar levels on given interpolations: on flat cells, the matrix misleads a coarsening."""

    def __init__(
        self,
        whole: Matrix,
        interpolations: list[sp.csr_array],
        smoother: SmootherFactory = gauss_seidel,
    ) -> None:
        super().__init__(whole, smoother)
        self._interpolations = interpolations

    def coarsen(self) -> Coarsening[Matrix]:
        if not self._interpolations:
            return super().coarsen()
        return Coarsening(Matrix.from_scipy(self._interpolations[0]))

    def below(self, coarsening: Coarsening[Matrix]) -> ScalarStep:
        if len(self._interpolations) < 2:
            return super().below(coarsening)
        return GuidedStep(
            self.A.galerkin(coarsening.P).whole(), self._interpolations[1:], self._make_smoother
        )


class Darcy:
    """One cycle for (B diag(mobility) B')^-1, in the range of the first nodal interpolation."""

    def __init__(self, B: sp.csr_array, mobility: Array, nodes: Nodes) -> None:
        P_n, *later = nodes.interpolations
        self._P = Matrix.from_scipy(P_n)
        weighted = B.copy()
        weighted.data *= mobility.take(B.indices)
        L = SymmetricMatrix(Matrix.from_scipy(weighted) @ Matrix.from_scipy(B.T))
        # A closed part with a single coarse node has only rounding noise in its row.
        shift = sp.diags_array(_SHIFT * L.diagonal @ P_n)
        laplacian = L.galerkin(self._P).whole() + Matrix.from_scipy(shift)
        self._cycle = Cycle(build_levels(GuidedStep(laplacian, later)))
        self._g, self._q = np.zeros((2, P_n.shape[1]))

    def subtract(self, g: Array, p: Array) -> None:
        """p -= (B diag(mobility) B')^-1 g"""
        self._P.transposed_product(g, self._g)
        self._cycle(self._g, self._q)
        self._P.add_product(self._q, p, -1.0)
