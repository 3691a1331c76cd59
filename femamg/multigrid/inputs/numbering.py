"""The map between the caller's unknowns and the solver's."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.parts import in_parts, taken


@dataclass(frozen=True)
class Numbering:
    """The caller's x[order] is scale times the solver's x.

    The unknowns left out of `order` are `fixed`: their rows hold `fixed_diagonal` alone.
    """

    order: Array
    scale: Array | None
    fixed: Array
    fixed_diagonal: Array

    @property
    def size(self) -> int:
        return len(self.order) + len(self.fixed)

    def inward(self, r: Array, out: Array | None = None) -> Array:
        """A residual of the caller as the solver sees it, or one in each column."""
        inner = taken(r, self.order, out)
        if self.scale is not None:
            np.multiply(inner.T, self.scale, out=inner.T)
        return np.asarray(inner)

    def outward(self, x: Array, r: Array) -> Array:
        """The caller's correction for the residual r, given the solver's."""
        result = np.empty((self.size, *x.shape[1:]), x.dtype)
        in_parts(result.__setitem__, self.order, x if self.scale is None else (x.T * self.scale).T)
        result[self.fixed] = (r[self.fixed].T / np.abs(self.fixed_diagonal)).T
        return result

    def outward_rows(self, M: sp.csr_array) -> sp.csr_array:
        """Vectors of the solver, the columns of M, as the caller sees them."""
        n = len(self.order)
        values = np.ones(n) if self.scale is None else self.scale
        embedding = sp.csr_array((values, (self.order, np.arange(n))), shape=(self.size, n))
        return embedding @ M
