"""An order in which the equations D u = 0 can be solved for one unknown at a time."""

import numpy as np

from femamg.kernels.runtime.jit import Array, kernel


@kernel
def peel(
    indptr: Array, indices: Array, column_indptr: Array, column_indices: Array, known: Array
) -> tuple[Array, Array]:
    """Step k finds unknown columns[k] from equation rows[k], whose other columns are known.

    D is given by rows and by columns. Where no equation is left with one unknown, an unknown
    is taken as a parameter, and its row is -1. `known` is overwritten.
    """
    n_rows = len(indptr) - 1
    missing = np.zeros(n_rows, np.int32)
    queue = np.empty(n_rows, np.int32)
    head = tail = steps = candidate = 0
    for i in range(n_rows):
        for k in range(indptr[i], indptr[i + 1]):
            missing[i] += not known[indices[k]]
        if missing[i] == 1:
            queue[tail] = i
            tail += 1
    columns, rows = np.empty(len(known), np.int32), np.empty(len(known), np.int32)
    while candidate < len(known):
        row = column = -1
        if head < tail:
            row = queue[head]
            head += 1
            for k in range(indptr[row], indptr[row + 1]):
                if not known[indices[k]]:
                    column = indices[k]
        elif known[candidate]:
            candidate += 1
        else:
            column = candidate
        if column >= 0:
            known[column] = True
            columns[steps], rows[steps] = column, row
            steps += 1
            for k in range(column_indptr[column], column_indptr[column + 1]):
                missing[column_indices[k]] -= 1
                if missing[column_indices[k]] == 1:
                    queue[tail] = column_indices[k]
                    tail += 1
    return columns[:steps], rows[:steps]
