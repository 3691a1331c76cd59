"""The C/F splitting of a nodal matrix, and the interpolation from its C nodes."""

import numpy as np

from femamg.kernels.runtime.hints import entries, few
from femamg.kernels.runtime.jit import Array, kernel, signed, unsigned
from femamg.kernels.runtime.lanes import load
from femamg.kernels.runtime.rows import NONE, Rows

# Weights that differ by less than this factor tie, so that rounding cannot upset a regular grid.
_TIE = 1.0 + 1e-3


@kernel
def strong_couplings(
    start: int, stop: int, out: Rows, A: Rows, theta: float, size: Array
) -> tuple[int, int]:
    """The -A[a, b] above theta size[a], the largest of row a, scaled to a sum of one."""
    indptr, indices, data = A
    used = 0
    for a in range(start, stop):
        if used + signed(indptr[a + 1] - indptr[a]) > len(out.indices):
            return a, used
        first, largest, total = used, 0.0, 0.0
        for k in entries(indptr, a):
            largest = max(largest, -data[k] * (indices[k] != a))
        for k in entries(indptr, a):
            total -= data[k] * ((indices[k] != a) & (-data[k] > theta * largest))
        for k in entries(indptr, a):
            out.indices[unsigned(used)], out.data[unsigned(used)] = indices[k], -data[k] / total
            used += (indices[k] != a) & (-data[k] > theta * largest)
        out.indptr[a + 1], size[a] = used - first, largest
    return stop, used


@kernel
def near_couplings(
    start: int, stop: int, out: Rows, A: Rows, S: Rows, size: Array, eta: float, contrast: Array
) -> tuple[int, int]:
    """S + S S on the pattern of A, without entries below eta times the largest of their row.

    Two strong steps reach the neighbours that a Laplacian couples weakly by accident, such as the
    ends of a hypotenuse, and not those across a stretched cell or a jump. contrast[a] is how many
    times size[a] is that of its weakest neighbour.
    """
    indptr, indices, _ = A
    sums = np.zeros(len(size))
    used = 0
    for a in range(start, stop):
        if used + signed(indptr[a + 1] - indptr[a]) > len(out.indices):
            return a, used
        first, largest, weakest = used, 0.0, size[a]
        for k in entries(indptr, a):
            sums[indices[k]] = 0.0
            weakest = min(weakest, size[indices[k]])
        for k in entries(S.indptr, a):
            b, weight = S.indices[k], load(S.data, k)
            sums[b] += weight
            for m in entries(S.indptr, b):
                sums[S.indices[m]] += weight * S.data[m]
        sums[a] = 0.0
        for k in entries(indptr, a):
            largest = max(largest, sums[indices[k]])
        for k in entries(indptr, a):
            out.indices[unsigned(used)], out.data[unsigned(used)] = indices[k], sums[indices[k]]
            used += sums[indices[k]] > eta * largest
        out.indptr[a + 1], contrast[a] = used - first, size[a] / weakest
    return stop, used


@kernel
def independent_set(S: Rows, order: Array, coarse: Array) -> None:
    """Visit the nodes in order, and make each coarse unless a coarse one is within two steps."""
    indptr, indices, _ = S
    beside_coarse = np.zeros(len(coarse), np.bool_)  # true ones stay true, so they spare a search
    for a in order:
        covered = False
        for k in entries(indptr, a):
            covered |= coarse[indices[k]] | beside_coarse[indices[k]]
        for k in entries(indptr, a):
            if covered:
                break
            b = indices[k]
            for m in entries(indptr, b):
                covered |= coarse[indices[m]]
            beside_coarse[b] = covered
        coarse[a] = not covered


@kernel
def averaged_weights(
    start: int,
    stop: int,
    out: Rows,
    S: Rows,
    P: Rows,
    number: Array,
    width: int,
    most: int,
    cut: float,
) -> tuple[int, int]:
    """The F rows of S P, cut to their `most` largest entries and scaled to a sum of one.

    Entries below `cut` times the largest are dropped too. A row starts with its largest entry;
    among ties, with the lowest column. `number` is the column of a C node, and NONE on F nodes.
    """
    lengths, indices, data = out
    sums = np.zeros(width)
    used = 0
    for a in range(start, stop):
        if used + width >= len(indices):
            return a, used
        first = end = used
        if number[a] != NONE:
            indices[used], data[used], lengths[a + 1] = number[a], 1.0, 1
            used += 1
            continue
        for k in entries(S.indptr, a):
            b, share = S.indices[k], load(S.data, k)
            for m in entries(P.indptr, b):
                indices[unsigned(end)] = P.indices[m]
                end += sums[P.indices[m]] == 0.0
                sums[P.indices[m]] += share * P.data[m]
        total, least = 0.0, 0.0
        while used < min(end, first + most):
            best = unsigned(used)
            for k in few(used + 1, end):
                favour = 1.0 / _TIE if indices[k] < indices[best] else _TIE
                if sums[indices[k]] > favour * sums[indices[best]]:
                    best = k
            weight = sums[indices[best]]
            if weight < least:
                break
            indices[used], indices[best] = indices[best], indices[used]
            data[used] = weight
            total += weight
            used += 1
            least = cut * data[first]
        for k in few(first, end):
            sums[indices[k]] = 0.0
        for k in few(first, used):
            data[k] /= total
        lengths[a + 1] = used - first
    return stop, used
