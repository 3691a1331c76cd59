"""NumPy on long arrays, a part at a time: on all threads, and with temporaries that stay cached."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.threads import over, split

_PART = 2**16  # entries. With fewer, threads wait for the GIL.


def in_parts(function: Callable[..., Any], *arrays: Array) -> list[Any]:
    """function(*arrays) for one run of their rows after another, alike for any threads."""
    n, rows = len(arrays[0]), _rows_in_a_part(arrays)
    if n <= rows:
        return [function(*arrays)]
    starts = range(0, n, rows)

    def on_range(first: int, last: int) -> list[Any]:
        return [function(*(a[i : i + rows] for a in arrays)) for i in starts[first:last]]

    ranges = split(len(starts), len(starts) * _PART // 4)
    return [result for results in over(ranges, on_range) for result in results]


def mapped(function: Callable[..., Array], *arrays: Array) -> Array:
    """function(*arrays), if a row of the result follows from that row of each array."""
    if len(arrays[0]) <= _rows_in_a_part(arrays):
        return function(*arrays)
    like = function(*(a[:0] for a in arrays))
    out = np.empty((len(arrays[0]), *like.shape[1:]), like.dtype)
    in_parts(lambda result, *parts: np.copyto(result, function(*parts)), out, *arrays)
    return out


def taken(array: Array, rows: Array, out: Array | None = None) -> Array:
    """array[rows], where a row beyond either end stands for the nearest."""
    array = np.ascontiguousarray(array)  # or `take` would copy it for each part
    if out is None:
        out = np.empty((*rows.shape, *array.shape[1:]), array.dtype)
    take = partial(array.take, axis=0, mode="clip")  # "raise" would buffer
    in_parts(lambda part, result: take(part, out=result), rows, out)
    return out


def are_equal(a: Array, b: Array) -> bool:
    return a.shape == b.shape and all(in_parts(np.array_equal, a, b))


def _rows_in_a_part(arrays: tuple[Array, ...]) -> int:
    return 1 + _PART // max(1, *(math.prod(a.shape[1:]) for a in arrays))
