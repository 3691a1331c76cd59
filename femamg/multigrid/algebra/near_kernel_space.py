"""The near kernel N of a level with its products A N and N'AN, cleared of rounding noise."""

from functools import cached_property

import numpy as np

from femamg.kernels.algebra import products
from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.incidence import Complex, Gradient
from femamg.multigrid.algebra.noise import EPSILON, cleared_galerkin, inherited, rounding
from femamg.multigrid.algebra.sparse import Matrix, Renumbered
from femamg.multigrid.algebra.symmetric import SymmetricMatrix


class NearKernelSpace:
    """N'AN comes from cancellation: where beta = 0 nothing but rounding is left of it.

    Such columns of N are marked `null`, and their part of N'AN is exactly zero. On a coarse level
    the noise can no longer be told from A, so N'AN is taken from the level above: `finer` is its
    space and the interpolation of its N. `whole` is A with whole rows, if that is at hand.
    """

    A_N: SymmetricMatrix
    noise: Array
    cells: Complex | None = None  # those of the mesh itself, if N is their derivative

    def __init__(
        self,
        A: SymmetricMatrix,
        N: Matrix,
        *,
        whole: Matrix | Renumbered | None = None,
        finer: "tuple[NearKernelSpace, Matrix] | None" = None,
        precision: float = EPSILON,
    ) -> None:
        self.A, self.N, self._whole, self.is_finest = A, N, whole, finer is None
        self.precision: float = precision if finer is None else finer[0].precision
        sums_to_zero = isinstance(N, Gradient) or not N.times(np.ones(N.shape[1])).any()
        balanced, floor = 0 if sums_to_zero else None, None
        if finer is None:
            source, P, noise = A, N, rounding(A, precision)
        else:
            source, P = finer[0].A_N, finer[1]
            noise, floor = inherited(source, balanced), np.zeros(N.shape[1])
            products.add_transposed_squares(N.rows, rounding(A), floor)
        self.A_N, self.null, self.noise = cleared_galerkin(source, P, noise, balanced, floor)

    @property
    def whole(self) -> Renumbered:
        whole = self._whole or self.A.whole()
        return whole.renumbered() if isinstance(whole, Matrix) else whole

    @cached_property
    def AN(self) -> Matrix:
        return self.whole @ self.N

    def release(self) -> None:
        """Free A N, unless a smoother holds it."""
        vars(self).pop("AN", None)
