"""Smoothers by name. Each is made from the matrix of a level and its near kernel, if any."""

from collections.abc import Callable

from femamg.multigrid.near_kernel_space import NearKernelSpace
from femamg.multigrid.smoothers.base import Chain, Smoother
from femamg.multigrid.smoothers.distributive import Distributive
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.symmetric import SymmetricMatrix

SmootherFactory = Callable[[SymmetricMatrix, NearKernelSpace | None], Smoother]


def gauss_seidel(A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    """One sweep on the unknowns."""
    return GaussSeidel(A)


def hiptmair(A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    """One sweep on the unknowns, then one on the near kernel."""
    return GaussSeidel(A) if space is None else Chain(GaussSeidel(A), Distributive(space))


def hiptmair_sandwich(A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    """Sweeps on the unknowns, the near kernel, and the unknowns again."""
    sweep = GaussSeidel(A)
    return Chain(sweep, sweep) if space is None else Chain(sweep, Distributive(space), sweep)


SMOOTHERS: dict[str, SmootherFactory] = {
    "hiptmair": hiptmair,
    "hiptmair-sandwich": hiptmair_sandwich,
    "gauss-seidel": gauss_seidel,
}


def smoother_factory(choice: str | SmootherFactory) -> SmootherFactory:
    """The factory of that name."""
    if callable(choice):
        return choice
    if choice not in SMOOTHERS:
        raise ValueError(f"unknown smoother {choice!r}; choose from {', '.join(SMOOTHERS)}")
    return SMOOTHERS[choice]
