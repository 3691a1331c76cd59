"""From any T to the half of T + T' that a sweep needs. `build_rows` runs the kernels with `out`."""

import numpy as np

from femamg.kernels.runtime.hints import entries, few
from femamg.kernels.runtime.jit import Array, kernel, signed, unsigned
from femamg.kernels.runtime.lanes import add_to, load, store, zero
from femamg.kernels.runtime.rows import Index, Rows


@kernel
def out_of_turn(start: int, stop: int, out: Rows, T: Rows, turn: Array) -> tuple[int, int]:
    """The entries of T with turn[j] >= turn[i], of which a product has few."""
    used = 0
    for i in range(start, stop):
        if used + signed(T.indptr[i + 1] - T.indptr[i]) > len(out.indices):
            return i, used
        first = used
        for k in entries(T.indptr, i):
            if turn[T.indices[k]] >= turn[i]:
                out.indices[unsigned(used)] = T.indices[k]
                store(out.data, used, load(T.data, k))
                used += 1
        out.indptr[i + 1] = used - first
    return stop, used


@kernel
def fold(
    start: int, stop: int, out: Rows, T: Rows, rows: Array, mirror: Rows, turn: Array, d: Array
) -> tuple[int, int]:
    """Of these rows i of T + T': the entries with turn[j] < turn[i]. The diagonal is added to d.

    `mirror` is the transpose of `out_of_turn`.
    """
    lengths, indices, data = out
    after = np.zeros(len(turn), Index)
    used = 0
    for at in range(start, stop):
        if used + len(after) >= len(indices):
            return at, used
        first, i = used, rows[at]
        for k in entries(T.indptr, i):
            column = indices[unsigned(used)] = T.indices[k]
            store(data, used, load(T.data, k))
            used += turn[column] < turn[i]
            after[column] = used
        for k in entries(mirror.indptr, i):
            column = indices[unsigned(used)] = mirror.indices[k]
            if column == i:
                add_to(d, i, 2.0 * load(mirror.data, k))
                continue
            store(data, used, zero(data))
            is_known = after[column] > first
            add_to(data, after[column] - 1 if is_known else used, load(mirror.data, k))
            used += not is_known
        lengths[at + 1] = used - first
    return stop, used


@kernel
def replace_rows(M: Rows, rows: Array, new: Rows, indptr: Array) -> None:
    """Move M's entries to `indptr` within their arrays, with `new` for these rows, which rise.

    The runs between those rows move down first to last, and up last to first, so none is lost.
    """
    last = len(rows) - 1
    for step in range(2 * len(rows)):
        at = step if step <= last else 2 * last + 1 - step
        begin, to = unsigned(M.indptr[rows[at] + 1]), unsigned(indptr[rows[at] + 1])
        count = M.indptr[signed(rows[at + 1]) if at < last else len(indptr) - 1] - begin
        if to < begin if step <= last else to > begin:
            for k in few(0, count):
                m = k if step <= last else count - unsigned(1) - k
                M.indices[to + m] = M.indices[begin + m]
                store(M.data, to + m, load(M.data, begin + m))
    for at in range(len(rows)):
        shift = unsigned(indptr[rows[at]]) - unsigned(new.indptr[at])
        for k in entries(new.indptr, at):
            M.indices[shift + k] = new.indices[k]
            store(M.data, shift + k, load(new.data, k))
