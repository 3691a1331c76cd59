"""Gauss-Seidel: forward before the correction, backward after it."""

from collections.abc import Iterator
from contextlib import contextmanager

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import mapped
from femamg.kernels.smoothing import sweeps
from femamg.multigrid.algebra.columns import aligned_zeros
from femamg.multigrid.algebra.noise import inverses
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.base import Smoother


class GaussSeidel(Smoother):
    """One sweep, over-relaxed by omega. Rows with a zero diagonal are passed over."""

    work = ("_upper", "_change")
    _upper: Array | None = None
    _change: Array | None = None

    def __init__(self, A: SymmetricMatrix, omega: float = 1.0) -> None:
        self.A, self.omega = A, float(omega)
        self.d_inverse = mapped(inverses, A.diagonal)

    def start(self, b: Array, x: Array, r: Array) -> None:
        self.A.forward(sweeps.forward_sweep, self.d_inverse, self.omega, b, x, r)

    def presmooth(self, x: Array, r: Array) -> None:
        if self._change is None:
            self._change = aligned_zeros(x.shape, x.dtype)
        self.start(r, self._change, r)
        x += self._change

    def postsmooth(self, x: Array, b: Array) -> None:
        with self.upper_sums(x) as upper:
            args = self.A.band, self.d_inverse, self.omega, b, x, *upper
            self.A.backward(sweeps.backward_sweep, *args)

    @contextmanager
    def upper_sums(self, x: Array) -> Iterator[tuple[Array, int]]:
        """The t and the mask of a backward sweep. One that is interrupted does not give t back."""
        t, self._upper, size = self._upper, None, self.A.window
        if t is None:
            t = aligned_zeros((min(size, len(x)), *x.shape[1:]), x.dtype)
        yield t, size - 1
        self._upper = t
