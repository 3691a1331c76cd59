"""Find the notches of a jagged interface, and spread the centres of rings over them."""

import numpy as np

from femamg.kernels.runtime.hints import entries
from femamg.kernels.runtime.jit import Array, kernel
from femamg.kernels.runtime.rows import Rows


@kernel
def mark_notches(
    edges: Array, incident: Rows, ends: Array, d: Array, contrast: float, is_notch: Array
) -> None:
    """Mark a and b for each of the `edges` ab that has a c with d[ac], d[bc] > contrast d[ab]."""
    from_a = np.zeros(len(is_notch))
    for edge in edges:
        a, b = ends[edge, 0], ends[edge, 1]
        for k in entries(incident.indptr, a):
            side = incident.indices[k]
            from_a[ends[side, 0] ^ ends[side, 1] ^ a] = d[side]
        for k in entries(incident.indptr, b):
            side = incident.indices[k]
            if min(d[side], from_a[ends[side, 0] ^ ends[side, 1] ^ b]) > contrast * d[edge]:
                is_notch[a] = is_notch[b] = True
        for k in entries(incident.indptr, a):
            side = incident.indices[k]
            from_a[ends[side, 0] ^ ends[side, 1] ^ a] = 0.0


@kernel
def thin_out(incident: Rows, ends: Array, is_marked: Array) -> None:
    """Each node in turn that is still marked takes the marks from its neighbours."""
    for a in range(len(is_marked)):
        if is_marked[a]:
            for k in entries(incident.indptr, a):
                edge = incident.indices[k]
                is_marked[ends[edge, 0]] = is_marked[ends[edge, 1]] = False
            is_marked[a] = True
