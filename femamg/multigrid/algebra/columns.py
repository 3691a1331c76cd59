"""The parts of a cycle, made over for blocks of columns.

A class whose methods work on blocks says so by listing its `work`: the names of its work
vectors and of the parts that it calls. Any other is given one column at a time.
"""

import copy
import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.lanes import COLUMNS
from femamg.kernels.runtime.primitives import CACHE_LINE

BLOCK = (1, COLUMNS)  # the axes that a block has beyond those of a vector
Part = TypeVar("Part")


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """An entry of a block then lies in one cache line, not across two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return np.asarray(memory[start : start + size].view(dtype)).reshape(shape)


def widened(part: Part) -> Part:
    """A copy for blocks, which shares the matrices and has work vectors of its own."""
    made: dict[int, Any] = {}

    def once(part: Any) -> Any:
        if id(part) not in made:
            made[id(part)] = _widened(part, once)
        return made[id(part)]

    wide: Part = once(part)
    made.clear()  # or the vectors would wait for the garbage collector
    return wide


def _widened(part: Any, widen: Callable[[Any], Any]) -> Any:
    if part is None:
        return None
    if isinstance(part, np.ndarray):
        return aligned_zeros(part.shape + BLOCK, part.dtype)
    if type(part) in (list, tuple):
        return type(part)(map(widen, part))
    # A user's class may have an attribute of that name, and mean something else by it.
    if not (type(part).__module__.startswith("femamg.") and hasattr(type(part), "work")):
        return _ByColumn(part)
    wide = copy.copy(part)
    vars(wide).update({name: widen(vars(part)[name]) for name in part.work if name in vars(part)})
    return wide


class _ByColumn:
    """Calls each method of a part once for each column, with contiguous vectors."""

    def __init__(self, part: Any) -> None:
        self._part = part

    def __getattr__(self, name: str) -> Callable[..., None]:
        return partial(_by_column, getattr(self._part, name))

    def __call__(self, *args: Any) -> None:
        _by_column(self._part, *args)


def _by_column(method: Callable[..., None], *args: Any) -> None:
    blocks = {id(a): np.moveaxis(a[..., 0, :], -1, 0) for a in args if isinstance(a, np.ndarray)}
    copies = {key: block.copy() for key, block in blocks.items()}
    for k in range(COLUMNS):
        columns = {key: block[k] for key, block in copies.items()}
        method(*(columns.get(id(a), a) for a in args))
    for key, block in blocks.items():
        block[...] = copies[key]
