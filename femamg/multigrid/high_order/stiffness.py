"""The stiffness term alone, where a complex matrix holds it apart from the mass term.

The mass term bends the functions of least energy away from the gradients, the more so the nearer
the skin depth is to the size of a cell. The stiffness term has them as exact null vectors.
"""

import numpy as np
import scipy.sparse as sp

from femamg.multigrid.algebra.sparse import Matrix, real_surrogate
from femamg.multigrid.high_order.basis import Basis, hierarchical_basis
from femamg.multigrid.high_order.entities import Entities

# An energy below this share of the diagonal shows no mass term that matters.
_MASSLESS = 1e-4


def stiffness_of(A: sp.csr_array, entities: Entities, noise: float) -> tuple[Matrix, Basis] | None:
    """The real or the imaginary part of A and its basis, if one of them is the stiffness term."""
    if not np.iscomplexobj(A.data):
        return None
    whole = Matrix.from_scipy(A)
    for data in whole.rows.data.real.copy(), real_surrogate(1j * whole.rows.data.imag):
        part = whole.with_data(data)
        if (basis := _basis_of_stiffness(part, entities, noise)) is not None:
            return part, basis
    return None


def _basis_of_stiffness(A: Matrix, entities: Entities, noise: float) -> Basis | None:
    """None unless A is positive on every entity, and has a null vector on most of the outermost."""
    (rows, start), diagonal = (entities.members.indices, entities.members.indptr), A.diagonal()
    least, most = (f.reduceat(diagonal[rows], start[:-1]) for f in (np.minimum, np.maximum))
    if (least <= -_MASSLESS * most).any():
        return None
    basis = hierarchical_basis(A, diagonal, entities, noise)
    last = rows[start[1:][entities.is_outermost] - 1]
    return basis if np.mean(basis.energy[last] < _MASSLESS * basis.scale[last]) > 0.5 else None
