"""Threads for kernels that work on a range of rows.

Kernels release the GIL, so plain Python threads run them side by side. Unlike numba's own
parallel loops this adds no compile time, survives a fork, and is safe to call from any thread.
"""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from numbers import Integral
from typing import Any

from femamg.kernels.runtime.cores import usable_cores

Range = tuple[int, int]

# Waking a thread costs about as much as this many multiply-adds.
WORK_PER_THREAD = 30_000
# Sparse kernels saturate the memory bus well before a large machine runs out of cores.
_MOST_BY_DEFAULT = 8

_chosen: int | None = None


def set_threads(count: int | None) -> None:
    """Set the threads of the solvers built from now on.

    Parameters
    ----------
    count : int or None
        The number of threads. None restores the default: see `get_threads`.

    Raises
    ------
    ValueError
        If `count` is not a positive integer.

    Examples
    --------
    >>> import femamg
    >>> femamg.set_threads(1)
    >>> femamg.get_threads()
    1
    >>> femamg.set_threads(None)
    """
    global _chosen
    if count is not None and (not isinstance(count, Integral) or count < 1):
        raise ValueError(f"the number of threads must be a positive integer, not {count!r}")
    _chosen = count


def get_threads() -> int:
    """The number of threads that a solver built now would use.

    Returns
    -------
    int
        The count last set, or else `FEMAMG_THREADS`. Without either it is the least of 8, the
        cores that the process may run on, `OMP_NUM_THREADS`, and the container's CPU quota.

    Raises
    ------
    ValueError
        If `FEMAMG_THREADS` is not a positive integer.

    Examples
    --------
    >>> import femamg
    >>> femamg.get_threads() >= 1
    True
    """
    if _chosen is not None:
        return int(_chosen)
    if text := os.environ.get("FEMAMG_THREADS", "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise ValueError(f"FEMAMG_THREADS must be a positive integer, not {text!r}")
        return int(text)
    return min(usable_cores(), _MOST_BY_DEFAULT)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Another count for the length of a block."""
    before = _chosen
    set_threads(count)
    try:
        yield
    finally:
        set_threads(before)


def split(n: int, work: int) -> list[Range]:
    """Cut range(n) into equal parts, one for each thread that `work` multiply-adds keep busy."""
    parts = max(1, min(get_threads(), work // WORK_PER_THREAD, n))
    return list(pairwise(n * part // parts for part in range(parts + 1)))


def together(*tasks: Callable[[], Any], work: float = math.inf) -> list[Any]:
    """Run independent tasks side by side if their `work` is worth it. Results are in order."""
    if len(tasks) <= 1 or work < 2 * WORK_PER_THREAD or get_threads() == 1:
        return [task() for task in tasks]
    from femamg.kernels.runtime import workers  # setting the count must not load numba

    return workers.side_by_side(tasks)


def over(ranges: Sequence[Range], function: Callable[..., Any], *args: Any) -> list[Any]:
    """Call function(start, stop, *args) for all ranges side by side."""
    if len(ranges) == 1:
        return [function(*ranges[0], *args)]
    return together(*(partial(function, *part, *args) for part in ranges))
