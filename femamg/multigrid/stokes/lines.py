"""The smoother for stretched cells: exact solves on all velocities at a line of nodes."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.kernels.smoothing.skyline import factor_skylines, skyline_sweep, skyline_widths
from femamg.multigrid.stokes.augmented import AugmentedMatrix

# Entries that cancel cost a node some of the couplings that it encloses.
_ENCLOSED = 0.85
# A node's second link is so many times as strong as its third coupling.
_APART = 2.0


def enclosing_nodes(A: sp.csr_array, B: sp.csr_array) -> sp.csr_array:
    """For each velocity, the pressures whose cells hold all that A couples it to."""
    shared = sp.csr_array(A.astype(bool).astype(np.int32) @ B.T.astype(bool))
    most = shared.max(axis=1).toarray().ravel().repeat(np.diff(shared.indptr))
    shared.data = shared.data > _ENCLOSED * most
    shared.eliminate_zeros()
    return shared


def line_patches(guide: sp.csr_array, owners: sp.csr_array, stretched: Array) -> Rows:
    """The velocities at each line of stretched nodes, in order along it, and the others singly.

    Two nodes are linked if each is among the other's two nearest, and well ahead of the third. A
    line would otherwise turn back at a wall, and its two legs would fill the factor.
    """
    m, n = guide.shape[0], owners.shape[0]
    couplings = sp.coo_array(guide)
    kept = (couplings.data < 0.0) & stretched[couplings.row] & stretched[couplings.col]
    row, column, value = (part[kept] for part in (*couplings.coords, couplings.data))
    order = np.lexsort((value, row))
    row, column, value = row[order], column[order], value[order]
    first = np.searchsorted(row, row)
    rank, third = np.arange(len(row)) - first, np.zeros(m)
    third[row[rank == 2]] = value[rank == 2]
    near = (rank == 0) | ((rank == 1) & (value < _APART * third[row]))
    links = sp.csr_array((near[near], (row[near], column[near])), (m, m))
    links = sp.csr_array(links * links.T)
    _, line = connected_components(links, directed=False)
    place = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))

    velocity, node = sp.coo_array(owners).coords
    velocity, node = velocity[stretched[node]], node[stretched[node]]
    single = np.flatnonzero(np.bincount(velocity, minlength=n) == 0)
    _, once = np.unique(line[node].astype(np.int64) * n + velocity, return_index=True)
    velocity, node = velocity[once], node[once]
    order = np.lexsort((place[node], line[node]))
    patch = np.concatenate([line[node][order], m + np.arange(len(single))])
    indptr = np.append(np.flatnonzero(np.diff(patch, prepend=-1)), len(patch))
    rows = np.concatenate([velocity[order], single])
    return Rows(indptr.astype(Index), rows.astype(Index), np.zeros(len(rows)))


class PatchSweep:
    """Block Gauss-Seidel on A + C C', over patches that may overlap."""

    def __init__(self, A: AugmentedMatrix, patches: Rows) -> None:
        self._arrays = A.A.rows, A.C.rows, patches
        offsets, pressures = np.zeros(patches.nnz + 1, np.int64), A.C.shape[1]
        skyline_widths(*self._arrays, pressures, offsets[1:])
        np.cumsum(offsets, out=offsets)
        self._factors = offsets, np.zeros(offsets[-1])
        factor_skylines(*self._arrays, pressures, *self._factors)

    def __call__(self, forward: bool, b: Array, x: Array, q: Array) -> None:
        skyline_sweep(*self._arrays, *self._factors, forward, b, x, q)
