"""Smoothers by name. Each is made from the matrix of a level and its near kernel, if any."""

from collections.abc import Callable
from functools import partial

from femamg.multigrid.algebra.near_kernel_space import NearKernelSpace
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.adaptive import adaptive_sweep
from femamg.multigrid.smoothers.as_solver import SmoothingSolve
from femamg.multigrid.smoothers.base import Chain, Smoother
from femamg.multigrid.smoothers.distributive import Distributive
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.smoothers.jacobi import L1Jacobi
from femamg.multigrid.smoothers.preconditioned import Preconditioned
from femamg.multigrid.smoothers.rings import neighbours_in, with_rings
from femamg.multigrid.smoothers.schwarz import Schwarz
from femamg.multigrid.smoothers.thin_parts import thin_faces, with_thin_parts

SmootherFactory = Callable[[SymmetricMatrix, NearKernelSpace | None], Smoother]


def gauss_seidel(A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    """One sweep on the unknowns."""
    return GaussSeidel(A)


def hiptmair(A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    """One sweep on the unknowns, then one on the near kernel."""
    return GaussSeidel(A) if space is None else Chain(GaussSeidel(A), _on_near_kernel(space))


def hiptmair_blocks(
    A: SymmetricMatrix, space: NearKernelSpace | None, omega: float = 1.2
) -> Smoother:
    """The same, with each sweep followed by one on blocks where the couplings are strong.

    That on the near kernel is over-relaxed by omega, unless it is complex and could then diverge.
    """
    if space is None:
        return adaptive_sweep(A)
    # On coarser levels, stars add up to a third to the time and save hardly an iteration.
    sweep = adaptive_sweep(A, space.precision, space.N if space.is_finest else None)
    omega = 1.0 if space.A_N.diagonal.dtype.kind == "c" else omega
    on_near_kernel = adaptive_sweep(space.A_N, space.precision, omega=omega)
    if space.cells and space.cells.C:
        on_near_kernel = with_rings(on_near_kernel, space.A_N, space.cells, space.precision, A)
        thin = thin_faces(space.cells, neighbours_in(A))
        sweep = with_thin_parts(sweep, space.whole, thin, space.N, space.precision)
    elif space.cells:
        sweep = with_rings(sweep, A, space.cells, space.precision)
    return Chain(sweep, Distributive(space, on_near_kernel))


def hiptmair_sandwich(A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    """Sweeps on the unknowns, the near kernel, and the unknowns again."""
    sweep = GaussSeidel(A)
    return Chain(sweep, sweep) if space is None else Chain(sweep, _on_near_kernel(space), sweep)


def jacobi(A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    """One l1-Jacobi sweep, damped by 0.5."""
    return L1Jacobi(A)


def hiptmair_jacobi(A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    """The paper's: Gauss-Seidel on the near kernel, then damped l1-Jacobi on the unknowns."""
    return L1Jacobi(A) if space is None else Chain(_on_near_kernel(space), L1Jacobi(A))


def schwarz(A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    """An exact solve on the support of each near-kernel vector."""
    return GaussSeidel(A) if space is None else Schwarz(A, space.N)


def _on_near_kernel(space: NearKernelSpace) -> Smoother:
    return Distributive(space, GaussSeidel(space.A_N))


def _symmetric(
    make: SmootherFactory, A: SymmetricMatrix, space: NearKernelSpace | None
) -> Smoother:
    """A smoother followed by its adjoint, which is the same before and after the correction."""
    return Preconditioned(A, SmoothingSolve(A, make(A, space)))


def _checked(make: SmootherFactory, A: SymmetricMatrix, space: NearKernelSpace | None) -> Smoother:
    smoother = make(A, space)
    if not isinstance(smoother, Smoother):
        raise ValueError(
            f"smoother made a {type(smoother).__name__}, which lacks presmooth, postsmooth or "
            "start: derive it from femamg.Smoother"
        )
    return smoother


SMOOTHERS: dict[str, SmootherFactory] = {
    "hiptmair-blocks": hiptmair_blocks,
    "hiptmair": hiptmair,
    "hiptmair-sandwich": hiptmair_sandwich,
    "gauss-seidel": gauss_seidel,
    "jacobi": jacobi,
    "hiptmair-jacobi": hiptmair_jacobi,
    "schwarz": schwarz,
}
SMOOTHERS |= {f"symmetric-{name}": partial(_symmetric, make) for name, make in SMOOTHERS.items()}


def smoother_factory(choice: str | SmootherFactory) -> SmootherFactory:
    """The factory of that name, or the caller's own."""
    if callable(choice):
        return partial(_checked, choice)
    if choice not in SMOOTHERS:
        raise ValueError(f"unknown smoother {choice!r}; choose from {', '.join(SMOOTHERS)}")
    return SMOOTHERS[choice]
