"""The order in which threads sweep the rows of a matrix.

Each thread gets a range of rows. The rows of a range that come before any coupling to a later
range are its interior; the rest are its seam. Interiors do not touch each other, so a sweep does
them side by side, and then the seams. That is an exact Gauss-Seidel sweep for any number of
threads, and in a banded order the seams are thin.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from femamg.kernels.algebra import sparse
from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index, Rows
from femamg.kernels.runtime.threads import Range, over, split

# Stages follow each other, and the ranges of a stage run side by side.
Stages = list[list[Range]]
# A seam with fewer entries is done before another thread has woken.
_THIN = 5_000


def interiors_and_seams(
    M: Rows, order: Array, place: Array, folded: bool
) -> tuple[list[Range], list[Range]]:
    """For M[order][:, order], where `place` is the inverse of `order`."""
    ranges = split(len(order), M.nnz)
    if len(ranges) == 1:
        return ranges, []
    args = M.indptr, M.indices, order, place
    if folded:
        reaches = over(ranges, sparse.reach, *args)
    else:  # only entries to earlier rows count, so the first range is not searched
        reaches = [(ranges[0][1], 0)]
        for start, stop in ranges[1:]:
            parts = [(start + a, start + b) for a, b in split(stop - start, M.nnz)]
            reaches.append((stop, min(least for _, least in over(parts, sparse.reach, *args))))
    ends = [
        max(start, min([reaches[k][0], *(least for _, least in reaches[k + 1 :])]))
        for k, (start, _) in enumerate(ranges)
    ]
    interiors = [(start, end) for (start, _), end in zip(ranges, ends, strict=True)]
    return interiors, [(end, stop) for (_, stop), end in zip(ranges[:-1], ends, strict=False)]


def stages(L: Rows, interiors: list[Range], seams: list[Range]) -> Stages:
    """Seams run side by side too if they lie apart, and beside them the end of the last range."""
    if seams and min(L.indptr[stop] - L.indptr[start] for start, stop in seams) >= _THIN:
        (start, stop), length = interiors[-1], seams[-1][1] - seams[-1][0]
        middle = max(start, stop - length)
        late = [*seams, (middle, stop)]
        spans = [_span(L, *rows) for rows in late]
        if all(a[1] < b[0] for a, b in pairwise(spans)):
            return [[*interiors[:-1], (start, middle)], late]
    return [interiors, *([seam] for seam in seams)]


def _span(L: Rows, start: int, stop: int) -> Range:
    """The first and the last unknown that a sweep over these rows touches."""
    columns = L.indices[L.indptr[start] : L.indptr[stop]]
    return int(columns.min(initial=start)), int(columns.max(initial=stop - 1))


class Share(NamedTuple):
    """A thread's part of y = M'x.

    It alone writes y[own], and its interior rows touch no more. Its seam touches y[shared].
    """

    interior: Range
    seam: Range
    own: slice
    shared: slice


def shares_of_columns(M: Rows, ranges: list[Range], width: int) -> list[Share]:
    """For these ranges of rows. Each owns the columns below those of all later ones."""
    shares, end = [], width
    for start, stop in reversed(ranges):
        columns, middle, shared = M.indices[M.indptr[start] : M.indptr[stop]], stop, slice(0, 0)
        if (is_beyond := columns >= end).any():
            first = Index(M.indptr[start] + is_beyond.argmax())
            middle = int(np.searchsorted(M.indptr, first, "right")) - 1
            of_seam = M.indices[M.indptr[middle] : M.indptr[stop]]
            shared = slice(int(of_seam.min()), int(of_seam.max()) + 1)
        begin = int(columns.min(initial=end)) if start else 0
        shares.append(Share((start, middle), (middle, stop), slice(begin, end), shared))
        end = begin
    return shares[::-1]
