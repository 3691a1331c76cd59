"""Number the edges or faces of a list of cells, in time and memory linear in its length.

An edge or face is a cycle of vertices. Its standard form starts at its lowest vertex and goes
on to the lower of that vertex's two neighbours. Those three vertices identify it.
"""

import numpy as np

from femamg.kernels.runtime.hints import prefetch
from femamg.kernels.runtime.jit import Array, inlined, kernel, unsigned

_AHEAD = 32


@inlined
def _standard(a: int, b: int, c: int, d: int, width: int) -> tuple[int, np.int64, int]:
    """The lowest vertex, a sorting key of its neighbours, and a quadrilateral's fourth vertex.

    An edge comes as (a, b, a, b) and a triangle as (a, b, c, c).
    """
    if width == 4:
        if min(b, d) < min(a, c):
            a, b, c, d = b, c, d, a
        lowest, first, last, opposite = min(a, c), min(b, d), max(b, d), max(a, c)
    else:
        lowest, last, opposite = min(min(a, b), c), max(max(a, b), c), 0
        first = last if width == 2 else max(min(a, b), min(max(a, b), c))
    return lowest, np.int64(first) << 32 | last, opposite


@inlined
def _number_groups(
    start: Array, longest: int, width: int, keys: Array, slots: Array, numbers: Array
) -> Array:
    """Number the distinct keys of each vertex in rising order, and return where those start.

    They end up at the front of `keys`, and their fourth vertices at the front of `slots`.
    """
    bits = 10
    while 1 << bits < 16 * longest:  # a nearly empty table has few collisions to mispredict
        bits += 1
    table = np.zeros(1 << bits, np.int64)  # 1 + the number of a key, in the order of meeting
    distinct, fourth = np.empty(longest + 1, np.int64), np.empty(longest, np.int32)
    met, rank = np.empty(longest, np.int32), np.empty(longest, np.int32)
    offsets = np.zeros(len(start) - 1, np.int64)
    for vertex in range(len(start) - 2):
        first, before, found = start[vertex], offsets[vertex], 0
        for i in range(first, start[vertex + 1]):
            key = distinct[found] = keys[i]
            at = unsigned(key) * unsigned(0x9E3779B97F4A7C15) >> unsigned(64 - bits)
            place = table[at] - 1 - before if table[at] > before else found
            while distinct[unsigned(place)] != key:
                at = (at + unsigned(1)) & unsigned(len(table) - 1)
                place = table[at] - 1 - before if table[at] > before else found
            table[at], met[i - first], found = before + place + 1, place, found + (place == found)
        for k in range(found):
            place = 0
            for j in range(unsigned(found)):
                place += distinct[j] < distinct[k]
            rank[k] = place
        for i in range(first, start[vertex + 1]):
            prefetch(numbers, slots[min(i + _AHEAD, len(slots) - 1)])
            if width == 4:
                fourth[met[i - first]] = numbers[slots[i]]
            numbers[unsigned(slots[i])] = before + rank[unsigned(met[i - first])]
        for k in range(found):  # these entries have been read, so their room is free
            keys[before + rank[k]], slots[before + rank[k]] = distinct[k], fourth[k]
        offsets[vertex + 1] = before + found
    return offsets


@kernel
def number_cycles(
    cells: Array,
    local: Array,
    width: int,
    n_vertices: int,
    keys: Array,
    slots: Array,
    numbers: Array,
) -> tuple[Array, Array]:
    """The distinct cycles cells[c, local[s]] in standard form, sorted.

    Also returns where the cycles of each lowest vertex start. `numbers` gets that of the cycle at
    each (c, s), and `keys` and `slots` are scratch of its length. `local` is padded to four
    columns as _standard wants.
    """
    sides = len(local)
    start = np.zeros(n_vertices + 2, np.int64)
    for cell in range(len(cells)):
        for side in range(sides):
            a, b = cells[cell, local[side, 0]], cells[cell, local[side, 1]]
            c, d = cells[cell, local[side, 2]], cells[cell, local[side, 3]]
            start[min(min(a, b), min(c, d)) + 2] += 1
    longest = 0
    for vertex in range(n_vertices):
        longest = max(longest, start[vertex + 2])
        start[vertex + 2] += start[vertex + 1]

    for cell in range(len(cells)):  # `numbers` holds the fourth vertices at first
        for side in range(sides):
            a, b = cells[cell, local[side, 0]], cells[cell, local[side, 1]]
            c, d = cells[cell, local[side, 2]], cells[cell, local[side, 3]]
            lowest, key, numbers[cell * sides + side] = _standard(a, b, c, d, width)
            keys[start[lowest + 1]], slots[start[lowest + 1]] = key, cell * sides + side
            start[lowest + 1] += 1

    offsets = _number_groups(start, longest, width, keys, slots, numbers)
    cycles = np.empty((offsets[n_vertices], width), np.int32)
    for vertex in range(n_vertices):
        for i in range(offsets[vertex], offsets[vertex + 1]):
            cycles[i, 0], cycles[i, 1] = vertex, keys[i] >> 32
            cycles[i, width - 1] = keys[i] & 0xFFFFFFFF
            if width == 4:
                cycles[i, 2] = slots[i]
    return cycles, offsets


@kernel
def find_cycles(cycles: Array, offsets: Array, cells: Array, local: Array) -> Array:
    """The number of cells[c, local[s]] among the result of number_cycles, or -1."""
    width = cycles.shape[1]
    numbers = np.empty((len(cells), len(local)), np.int32)
    for cell in range(len(cells)):
        for side in range(len(local)):
            a, b = cells[cell, local[side, 0]], cells[cell, local[side, 1]]
            c, d = cells[cell, local[side, 2]], cells[cell, local[side, 3]]
            lowest, key, opposite = _standard(a, b, c, d, width)
            numbers[cell, side] = -1
            for i in range(offsets[lowest], offsets[lowest + 1]):
                if np.int64(cycles[i, 1]) << 32 | cycles[i, width - 1] == key:
                    if width < 4 or cycles[i, 2] == opposite:
                        numbers[cell, side] = i
                    break
    return numbers


@kernel
def cells_of_facets(cell_facets: Array, n_facets: int) -> Array:
    """The two lowest cells at each facet, in order, with -1 for a missing one."""
    cells = np.empty((n_facets, 2), np.int32)
    for facet in range(n_facets):
        cells[facet, 0] = cells[facet, 1] = -1
    for cell in range(cell_facets.shape[0]):
        for side in range(cell_facets.shape[1]):
            facet = cell_facets[cell, side]
            if cells[facet, 0] < 0:
                cells[facet, 0] = cell
            elif cells[facet, 1] < 0:
                cells[facet, 1] = cell
    return cells
