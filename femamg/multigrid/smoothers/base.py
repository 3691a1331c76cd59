"""The contract of a smoother, and smoothers made of others."""

from abc import abstractmethod
from typing import Protocol, runtime_checkable

from femamg.kernels.runtime.jit import Array


@runtime_checkable
class Smoother(Protocol):
    """An approximate inverse S of the matrix A of a level.

    Derive from it and write `presmooth` and `postsmooth`. Both work in place, on contiguous
    vectors of doubles. `postsmooth` is the adjoint of `presmooth`, which makes every cycle
    symmetric. Pass the class as `smoother=` of `femamg.solver`, which calls it for each level.

    Parameters
    ----------
    A
        The matrix of the level. `A.to_scipy()` is a copy, and `A.apply(x, y)` sets y = A x.
    space
        The near kernel, or None if there is none. `space.N.to_scipy()` has its vectors as
        columns, and `space.A_N.to_scipy()` is N'AN.

    Examples
    --------
    >>> import femamg
    >>> from femamg.fem import assemble
    >>> from femamg.mesh import box_mesh
    >>> class Jacobi(femamg.Smoother):
    ...     def __init__(self, A, space):
    ...         self.A = A.to_scipy()
    ...         self.weights = 1 / abs(self.A).sum(axis=1)
    ...
    ...     def presmooth(self, x, r):
    ...         x += self.weights * r
    ...         r -= self.A @ (self.weights * r)
    ...
    ...     def postsmooth(self, x, b):
    ...         x += self.weights * (b - self.A @ x)
    >>> s = assemble(box_mesh("triangle", 16))
    >>> ml = femamg.solver(s.A, s.G, coordinates=s.coordinates, smoother=Jacobi)
    >>> ml.solve(s.b).converged
    True
    """

    @abstractmethod
    def presmooth(self, x: Array, r: Array) -> None:
        """x += S r, where r = b - A x before and after."""

    @abstractmethod
    def postsmooth(self, x: Array, b: Array) -> None:
        """x += S'(b - A x)"""

    def start(self, b: Array, x: Array, r: Array) -> None:
        """x = S b and r = b - A x, whatever x and r held."""
        x.fill(0.0)
        r[...] = b
        self.presmooth(x, r)


class Chain(Smoother):
    """Smoothers one after the other, and in reverse after the correction."""

    work = ("parts",)

    def __init__(self, *parts: Smoother) -> None:
        self.parts = parts

    def start(self, b: Array, x: Array, r: Array) -> None:
        self.parts[0].start(b, x, r)
        for part in self.parts[1:]:
            part.presmooth(x, r)

    def presmooth(self, x: Array, r: Array) -> None:
        for part in self.parts:
            part.presmooth(x, r)

    def postsmooth(self, x: Array, b: Array) -> None:
        for part in reversed(self.parts):
            part.postsmooth(x, b)


def in_turn(smoother: Smoother) -> list[Smoother]:
    """The parts of a smoother that are no chains."""
    if type(smoother) is not Chain:
        return [smoother]
    return [inner for part in smoother.parts for inner in in_turn(part)]
