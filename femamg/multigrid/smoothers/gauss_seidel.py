"""Gauss-Seidel: forward before the correction, backward after it."""

from functools import cached_property

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.smoothing import sweeps
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.base import Smoother


class GaussSeidel(Smoother):
    """One sweep, over-relaxed by omega. Rows with a zero diagonal are passed over."""

    work = ("_upper", "_change")

    def __init__(self, A: SymmetricMatrix, omega: float = 1.0) -> None:
        self.A, self.omega = A, float(omega)
        d = A.diagonal
        self.d_inverse = np.divide(1.0, d, out=np.zeros_like(d), where=d != 0.0)
        self._upper, self._is_clean = A.vector(), True

    @cached_property
    def _change(self) -> Array:
        return np.zeros_like(self._upper)

    def start(self, b: Array, x: Array, r: Array) -> None:
        self.A.forward(sweeps.forward_sweep, self.d_inverse, self.omega, b, x, r)

    def presmooth(self, x: Array, r: Array) -> None:
        self.start(r, self._change, r)
        x += self._change

    def postsmooth(self, x: Array, b: Array) -> None:
        if not self._is_clean:  # the last sweep was interrupted
            self._upper.fill(0.0)
        self._is_clean = False
        args = self.A.band, self.d_inverse, self.omega, b, x, self._upper
        self.A.backward(sweeps.backward_sweep, *args)
        self._is_clean = True
