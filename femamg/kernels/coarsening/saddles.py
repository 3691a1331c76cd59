"""Find where the parts of a mesh below a rising level meet."""

import numpy as np

from femamg.kernels.runtime.hints import entries
from femamg.kernels.runtime.jit import Array, kernel, unsigned
from femamg.kernels.runtime.rows import Index


@kernel
def join_below(
    start: int,
    stop: int,
    indptr: Array,
    indices: Array,
    ends: Array,
    height: Array,
    top: Array,
    root: Array,
    groups: Array,
) -> None:
    """groups[a] = the connected sets of the edges whose higher end is a, in the graph of a half L.

    It does the nodes a from start to stop. `top` gets all those ends, alike from each thread. On
    entry root[i] = i and groups[a] = 0.
    """
    for i in range(len(top)):
        top[i] = ends[i, unsigned(height[ends[i, 0]] <= height[ends[i, 1]])]
    alike = np.empty(len(top) + 1, Index)
    for i in range(len(top)):
        if not start <= top[i] < stop:
            continue
        groups[top[i]] += 1
        count = unsigned(0)
        for k in entries(indptr, i):  # without a branch, which would be mispredicted
            alike[count] = indices[k]
            count += unsigned(top[indices[k]] == top[i])
        for k in range(count):
            a, b = root[i], alike[k]
            while root[a] != a:
                a = root[a]
            while root[b] != b:
                b = root[b]
            root[max(a, b)] = min(a, b)
            groups[top[i]] -= a != b
