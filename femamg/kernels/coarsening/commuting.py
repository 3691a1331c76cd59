"""Interpolation that commutes with an incidence matrix: P D_c = D Q.

D takes nodes to edges or edges to faces, D_c does so on the coarse level, and Q is the
interpolation of the lower dimension. Row i of the relation, p D_c = (D Q)[i], involves only row i
of P and a handful of coarse cells, so each row is a tiny least-squares problem of its own.
"""

import numpy as np

from femamg.kernels.algebra.sparse import read_ahead
from femamg.kernels.runtime.hints import entries, few
from femamg.kernels.runtime.jit import Array, inlined, kernel, signed, unsigned
from femamg.kernels.runtime.rows import NONE, Index, Rows

# The local matrices hold small integers times weights, so a true pivot is never tiny.
_LEAST_WEIGHT = 1e-4
_ZERO_PIVOT = 1e-8


@kernel
def add_least_change(
    cells: Array,
    values: Array,
    weights: Array,
    n_cells: int,
    D_c: Rows,
    local: Array,
    defect: Array,
    n: int,
    gram: Array,
) -> None:
    """values += W B (B'W B)^+ defect: the least change v with B'v = defect, in the norm of 1 / W.

    B is D_c in the rows `cells` and in the n columns j with 0 < local[j], which are numbered
    local[j] - 1. `defect` is overwritten, and `gram` has room for n * n numbers.
    """
    indptr, indices, signs = D_c
    size = unsigned(n)
    for k in few(0, size * size):
        gram[k] = 0.0
    for c in few(0, n_cells):
        for k in entries(indptr, cells[c]):
            row = local[indices[k]]
            for m in entries(indptr, cells[c]):
                column = local[indices[m]]
                if row != 0 and column != 0:
                    gram[unsigned((row - 1) * n + column - 1)] += weights[c] * signs[k] * signs[m]
    for p in few(0, size):
        pivot = gram[p * size + p]
        inverse = 1.0 / pivot if pivot > _ZERO_PIVOT else 0.0
        gram[p * size + p] = inverse
        for q in few(p + unsigned(1), size):
            factor = gram[p * size + q] * inverse
            if factor != 0.0:
                defect[q] -= factor * defect[p]
                for s in few(q, size):
                    gram[q * size + s] -= factor * gram[p * size + s]
    for back in range(n - 1, -1, -1):
        p = unsigned(back)
        total = defect[p]
        for q in few(p + unsigned(1), size):
            total -= gram[p * size + q] * defect[q]
        defect[p] = total * gram[p * size + p]
    for c in few(0, n_cells):
        for k in entries(indptr, cells[c]):
            column = local[indices[k]]
            if column != 0:
                values[c] += weights[c] * signs[k] * defect[unsigned(column - 1)]


@inlined
def _are_edges(D_c: Rows) -> bool:
    return len(D_c.indices) == 2 * (len(D_c.indptr) - 1)


@inlined
def _join_all(D_c: Rows, count: int, n: int) -> bool:
    """Whether the cells are edges, and so many that they join each two of n nodes."""
    return _are_edges(D_c) & (2 * count == n * (n - 1))


@kernel
def whitney(
    start: int,
    stop: int,
    out: Rows,
    D: Rows,
    Q: Rows,
    D_c: Rows,
    first: Array,
    most: int,
    weighted: bool,
) -> tuple[int, int]:
    """Rows of P with P D_c = D Q, on the coarse cells whose whole boundary is in (D Q)[i].

    Each is the solution of least norm. If `weighted`, a cell counts with the product of
    (|D| |Q|)[i] over its boundary; on an edge (a, b) whose C nodes are all joined, that gives the
    Whitney value Q[a, I] Q[b, J] - Q[a, J] Q[b, I]. Coarse cells are sorted by the last entry j of
    their boundary: they are first[j]..first[j + 1]. A row of D Q has at most `most` entries.
    """
    lengths, indices, data = out
    local, columns = np.zeros(len(first), Index), np.zeros(most, Index)
    target, mass, gram = np.zeros(most), np.zeros(most), np.zeros(most * most)
    n_cells = len(D_c.indptr)
    cells, values, weights = np.zeros(n_cells, Index), np.zeros(n_cells), np.zeros(n_cells)
    used, is_simplicial = 0, len(D_c.indices) <= 3 * (n_cells - 1)
    for i in range(start, stop):
        n = count = 0
        largest = 0.0
        for k in entries(D.indptr, i):
            for m in entries(Q.indptr, D.indices[k]):
                j = Q.indices[m]
                if local[j] == 0:
                    columns[n], target[n], mass[n] = j, 0.0, 0.0
                    n += 1
                    local[j] = n
                target[local[j] - 1] += D.data[k] * Q.data[m]
                mass[local[j] - 1] += abs(Q.data[m])
                largest = max(largest, mass[local[j] - 1])
        for p in few(0, n):
            for cell in entries(first, columns[p]):
                cells[unsigned(count)] = cell
                count += local[D_c.indices[D_c.indptr[cell]]] != 0
        if not _are_edges(D_c):  # the first end of an edge has settled it
            listed, count = count, 0
            for c in few(0, listed):
                cells[unsigned(count)], inside = cells[c], True
                for k in entries(D_c.indptr, cells[c]):
                    inside &= local[D_c.indices[k]] != 0
                count += inside
        if used + count > len(indices):
            return i, used
        whole = net = 0.0
        for p in few(0, n):
            whole, net = whole + mass[p], net + target[p]
        if weighted and _join_all(D_c, count, n) and abs(net) < 1e-14 * whole:
            for c in few(0, count):
                k = signed(D_c.indptr[cells[c]])
                a, b = local[D_c.indices[k]] - 1, local[D_c.indices[k + 1]] - 1
                values[c] = D_c.data[k] * (target[a] * mass[b] - target[b] * mass[a]) / whole
        elif count < 3 and is_simplicial:  # each cell has a side of its own, which gives its value
            for c in few(0, count):
                other = cells[unsigned(count - 1) - c]
                for k in entries(D_c.indptr, cells[c]):
                    is_shared = False
                    for m in entries(D_c.indptr, other):
                        is_shared |= (D_c.indices[m] == D_c.indices[k]) & (m != k)
                    if not is_shared:
                        values[c] = D_c.data[k] * target[local[D_c.indices[k]] - 1]
        else:
            for c in few(0, count):
                weight = 1.0
                for k in entries(D_c.indptr, cells[c]):
                    weight *= mass[local[D_c.indices[k]] - 1] / largest
                weights[c], values[c] = max(weight, _LEAST_WEIGHT) if weighted else 1.0, 0.0
            add_least_change(cells, values, weights, count, D_c, local, target, n, gram)
        for c in few(0, count):
            indices[used], data[used] = cells[c], values[c]
            used += 1
        for p in few(0, n):
            local[columns[p]] = 0
        lengths[i + 1] = count
    return stop, used


@kernel
def lower_energy(
    start: int,
    stop: int,
    M: Rows,
    rows: Array,
    new_column: Array,
    d: Array,
    P: Rows,
    D_c: Rows,
    n_columns: int,
    most: int,
) -> None:
    """A Gauss-Seidel sweep on A P = 0 that keeps the pattern of P and the product P D_c.

    Its fixed point has the least trace(P'AP), as the ideal interpolation has. A[i, new_column[j]]
    is M[rows[i], j], and d its diagonal. A row of P, and the boundary of its cells, has at most
    `most` entries.
    """
    local, columns = np.zeros(n_columns, Index), np.zeros(most, Index)
    defect, gram, ones = np.zeros(most), np.zeros(most * most), np.ones(most)
    cells, change = np.zeros(most, Index), np.zeros(most)
    sums = np.zeros(len(D_c.indptr))
    for i in range(start, stop):
        read_ahead(M, rows, i)
        begin = unsigned(P.indptr[i])
        count, n = signed(P.indptr[i + 1] - begin), 0
        if count < 3 or d[i] <= 0.0:  # nothing closes a cycle, so the constraint fixes the row
            continue
        for c in few(0, count):
            cells[c] = P.indices[begin + c]
            sums[cells[c]] = 0.0
        for k in entries(M.indptr, rows[i]):
            j, value = new_column[M.indices[k]], M.data[k]
            if j != NONE:
                for m in entries(P.indptr, j):
                    sums[P.indices[m]] += value * P.data[m]
        for c in few(0, count):
            change[c] = -sums[cells[c]] / d[i]
            for k in entries(D_c.indptr, cells[c]):
                j = D_c.indices[k]
                if local[j] == 0:
                    columns[n], defect[n] = j, 0.0
                    n += 1
                    local[j] = n
                defect[local[j] - 1] -= D_c.data[k] * change[c]
        if _join_all(D_c, count, n):  # B'B is then n times the identity, but for constants
            for c in few(0, count):
                for k in entries(D_c.indptr, cells[c]):
                    change[c] += D_c.data[k] * defect[local[D_c.indices[k]] - 1] / n
        else:
            add_least_change(cells, change, ones, count, D_c, local, defect, n, gram)
        for c in few(0, count):
            P.data[begin + c] += change[c]
        for p in few(0, n):
            local[columns[p]] = 0


@kernel
def keep_to_boundaries(
    start: int, stop: int, P: Rows, base: Rows, C_c: Rows, faces: Rows, first: Array, most: int
) -> None:
    """Move each row of P to the nearest base[i] + h C_c, with h on the faces inside the row.

    `faces` is C_c', `first` is as in `whitney`, and `base` lies within the pattern of P.
    """
    local, inside = np.zeros(len(C_c.indptr), Index), np.zeros(most, Index)
    defect, gram, ones = np.zeros(most), np.zeros(most * most), np.ones(most)
    cells, values = np.zeros(most, Index), np.zeros(most)
    place = np.zeros(len(first), Index)
    for i in range(start, stop):
        begin = unsigned(P.indptr[i])
        count, n = signed(P.indptr[i + 1] - begin), 0
        if count <= 3:  # their only cycle is a triangle, and each triangle is a face
            continue
        for c in few(0, count):
            cells[c], values[c] = P.indices[begin + c], 0.0
            place[cells[c]] = c + unsigned(1)
        for k in entries(base.indptr, i):
            values[place[base.indices[k]] - 1] += base.data[k]
        for c in few(0, count):
            for face in range(first[cells[c]], first[cells[c] + 1]):
                whole, flux = n < most, 0.0
                for k in entries(C_c.indptr, face):
                    at = signed(place[C_c.indices[k]]) - 1
                    whole &= at >= 0
                    if whole:
                        flux += C_c.data[k] * (P.data[begin + unsigned(at)] - values[at])
                if whole:
                    inside[n], defect[n] = face, flux
                    n += 1
                    local[face] = n
        add_least_change(cells, values, ones, count, faces, local, defect, n, gram)
        for c in few(0, count):
            P.data[begin + c] = values[c]
            place[cells[c]] = 0
        for p in few(0, n):
            local[inside[p]] = 0
