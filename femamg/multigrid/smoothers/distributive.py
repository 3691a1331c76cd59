"""Relaxation in the span of the near kernel."""

from typing import Protocol

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.operator import Operator, Transfer
from femamg.multigrid.smoothers.base import Smoother


class Products(Protocol):
    """N, A N and N'AN, as a `NearKernelSpace` has them."""

    @property
    def N(self) -> Transfer: ...
    @property
    def AN(self) -> Transfer: ...
    @property
    def A_N(self) -> Operator: ...


class Distributive(Smoother):
    """x += N y, where y is one sweep on N'AN y = N'(b - A x)."""

    work = ("N", "AN", "sweep", "vectors")

    def __init__(self, space: Products, sweep: Smoother) -> None:
        self.N, self.AN, self.sweep = space.N, space.AN, sweep
        self.vectors = [space.A_N.vector() for _ in range(3)]

    def presmooth(self, x: Array, r: Array) -> None:
        g, y, _ = self.vectors
        self.N.transposed_product(r, g)
        self.sweep.start(g, y, g)
        self.N.add_product(y, x)
        self.AN.add_product(y, r, -1.0)

    def postsmooth(self, x: Array, b: Array) -> None:
        g, y, work = self.vectors
        self.N.transposed_product(b, g)
        self.AN.transposed_product(x, work)
        g -= work
        y.fill(0.0)
        self.sweep.postsmooth(y, g)
        self.N.add_product(y, x)
