"""A second space beside the next level. Both correct from one residual of the level above."""

from typing import Protocol

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.operator import ApproximateInverse, Operator, Transfer
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.smoothers.base import Chain, Smoother, in_turn
from femamg.multigrid.smoothers.distributive import Distributive
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel


class Side(Protocol):
    """The next level is visited between its two calls."""

    def before(self, r: Array, coarse_b: Array) -> None:
        """Begin on the residual r, and take what that corrects out of its restriction."""

    def after(self, coarse_x: Array, x: Array) -> None:
        """Add to x a correction that allows for the one from the next level."""


class SideSpace:
    """x += P solver(P'r), whatever the next level does. A is the matrix of that space."""

    work = ("P", "solver", "_b", "_x")

    def __init__(self, P: Transfer, A: Operator, solver: ApproximateInverse) -> None:
        self.P, self.A, self.solver = P, A, solver
        self._b, self._x = A.vector(), A.vector()

    def before(self, r: Array, coarse_b: Array) -> None:
        self.P.transposed_product(r, self._b)
        self.solver(self._b, self._x)

    def after(self, coarse_x: Array, x: Array) -> None:
        self.P.add_product(self._x, x)


class SweptSide:
    """A `Distributive` smoother next to the correction from P, without its products with A N.

    The two meet only through K = P'A N, which has about half the entries.
    """

    work = ("_N", "_K", "_sweep", "_g", "_y", "_work")

    def __init__(self, smoother: Distributive, P: Matrix) -> None:
        assert isinstance(smoother.AN, Matrix)
        self._N, self._K, self._sweep = smoother.N, P.transposed_times(smoother.AN), smoother.sweep
        self._g, self._y, self._work = smoother.vectors

    def before(self, r: Array, coarse_b: Array) -> None:
        self._N.transposed_product(r, self._g)
        is_plain = type(self._sweep) is GaussSeidel  # then nothing needs its residual
        self._sweep.start(self._g, self._y, self._work[:0] if is_plain else self._work)
        self._K.add_product(self._y, coarse_b, -1.0)

    def after(self, coarse_x: Array, x: Array) -> None:
        self._K.transposed_product(coarse_x, self._work)
        self._g -= self._work
        self._sweep.postsmooth(self._y, self._g)
        self._N.add_product(self._y, x)


def with_swept_side(smoother: Smoother, P: Matrix) -> tuple[Smoother, Side | None]:
    """The same cycle for less, if the smoother ends on the near kernel."""
    *rest, last = in_turn(smoother)
    if not rest or type(last) is not Distributive:
        return smoother, None
    return Chain(*rest), SweptSide(last, P)
