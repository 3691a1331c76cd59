"""The part of the edge scheme's Schur complement that the walls add.

A takes gradients to zero but for its wall terms, so away from walls the augmented system has
exactly the Schur complement W, whatever W is. The rest of its inverse is the least energy in A of a
flow with a given divergence. The gradient G L^-1 g, with L = B G, is such a flow.
"""

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.operator import ApproximateInverse
from femamg.multigrid.factorization.factor import Factor, fits_in_memory
from femamg.multigrid.factorization.pattern import analysed

# The greatest eigenvalue that the term may give the preconditioned Schur complement.
_GREATEST = 1.5
_POWER_STEPS = 4
_CANCELLED = 1e-12


def laplacian_factor(B: sp.csr_array, G: sp.csr_array) -> Factor | None:
    """Of B G, if it fits. No nodal interpolation keeps its smooth error on slanted cells."""
    L = sp.csr_array(B @ G)
    pattern = analysed(sp.csr_array((L + L.T) * (0.5 * np.sign(L.trace()))))
    return Factor(pattern) if fits_in_memory(pattern.entries, float) else None


def wall_energy(A: sp.csr_array, G: sp.csr_array) -> sp.csr_array:
    """G'A G, without the rounding that the inner nodes are left with."""
    energy, sizes = sp.csr_array(G.T @ A @ G), A.diagonal() @ abs(G)
    kept = abs(energy).sum(axis=1) > _CANCELLED * sizes
    energy = sp.csr_array(energy * kept * kept[:, None])
    energy.eliminate_zeros()
    return energy


class WallDrag:
    """A multiple of L^-1 G'A G L^-1, in the place of Darcy's law.

    A gradient slips along the wall where the true flow has a profile, so its energy is too large
    by about the number of cells across. That factor is measured with the velocity's cycle V.
    """

    def __init__(
        self, factor: Factor, energy: sp.csr_array, B: sp.csr_array, V: ApproximateInverse
    ) -> None:
        self._factor, self._energy = factor, energy
        u, greatest = np.random.default_rng(0).standard_normal(B.shape[1]), 0.0
        g = B @ u
        for _ in range(_POWER_STEPS):
            p = self._unscaled(g)
            if not (size := p @ g) > 0.0:  # there are no walls
                break
            V(p @ B, u)
            g = B @ u
            greatest = p @ g / size
        self._scale = _GREATEST / max(greatest, _GREATEST)

    def subtract(self, g: Array, p: Array) -> None:
        p -= self._scale * self._unscaled(g)

    def _unscaled(self, g: Array) -> Array:
        return self._factor.solve(self._energy @ self._factor.solve(g))
