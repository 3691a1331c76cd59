"""Number the edges or faces of a list of cells, in time and memory linear in its length.

An edge or face is a cycle of vertices. Its standard form starts at its lowest vertex and goes
on to the lower of that vertex's two neighbours. Those three vertices identify it.
"""

import numpy as np

from femamg.kernels.jit import Array, kernel


@kernel
def _identify(cells: Array, cell: int, local: Array, side: int) -> tuple[int, int, int]:
    """The place of the lowest vertex in a cycle, the step to take from it, and a sorting key."""
    width = local.shape[1]
    first = 0
    for j in range(1, width):
        if cells[cell, local[side, j]] < cells[cell, local[side, first]]:
            first = j
    after = int(cells[cell, local[side, first + 1 if first + 1 < width else 0]])
    before = int(cells[cell, local[side, first - 1 if first > 0 else width - 1]])
    if after <= before:
        return first, 1, (np.int64(after) << 32) | before  # type: ignore[return-value]
    return first, width - 1, (np.int64(before) << 32) | after  # type: ignore[return-value]


@kernel
def number_cycles(cells: Array, local: Array, n_vertices: int) -> tuple[Array, Array, Array]:
    """The distinct cycles cells[c, local[s]] in standard form, sorted.

    Also returns the number of the cycle at each (c, s), and where the cycles of each lowest
    vertex start.
    """
    n_cells = cells.shape[0]
    sides, width = local.shape
    numbers = np.empty(n_cells * sides, np.int32)
    start = np.zeros(n_vertices + 2, np.int64)
    for cell in range(n_cells):
        for side in range(sides):
            lowest = cells[cell, local[side, 0]]
            for j in range(1, width):
                lowest = min(lowest, cells[cell, local[side, j]])
            numbers[cell * sides + side] = lowest
            start[lowest + 2] += 1
    longest = 0
    for vertex in range(n_vertices):
        longest = max(longest, start[vertex + 2])
        start[vertex + 2] += start[vertex + 1]
    slots = np.empty(n_cells * sides, np.int32)
    for slot in range(n_cells * sides):
        slots[start[numbers[slot] + 1]] = slot
        start[numbers[slot] + 1] += 1

    keys = np.empty(longest, np.int64)
    distinct = np.empty(longest, np.int64)
    example = np.empty(longest, np.int64)
    offsets = np.zeros(n_vertices + 1, np.int64)
    for vertex in range(n_vertices):
        size = start[vertex + 1] - start[vertex]
        for i in range(size):
            slot = slots[start[vertex] + i]
            keys[i] = _identify(cells, slot // sides, local, slot % sides)[2]
        found = 0
        for i in range(size):
            place = found
            while place > 0 and distinct[place - 1] > keys[i]:
                place -= 1
            if place == 0 or distinct[place - 1] != keys[i]:
                for j in range(found, place, -1):
                    distinct[j] = distinct[j - 1]
                distinct[place] = keys[i]
                found += 1
        for i in range(size):
            place = 0
            for j in range(found):
                place += distinct[j] < keys[i]
            example[place] = slots[start[vertex] + i]
            numbers[example[place]] = offsets[vertex] + place
        for place in range(found):  # these slots have been read, so their room is free
            slots[offsets[vertex] + place] = example[place]
        offsets[vertex + 1] = offsets[vertex] + found

    cycles = np.empty((offsets[n_vertices], width), np.int32)
    for number in range(len(cycles)):
        cell, side = np.int64(slots[number]) // sides, np.int64(slots[number]) % sides
        place, step, _ = _identify(cells, cell, local, side)
        for j in range(width):
            cycles[number, j] = cells[cell, local[side, place]]
            place += step if place + step < width else step - width
    return cycles, numbers, offsets


@kernel
def find_cycles(cycles: Array, offsets: Array, cells: Array, local: Array) -> Array:
    """The number of cells[c, local[s]] among the result of number_cycles, or -1."""
    sides, width = local.shape
    numbers = np.empty((cells.shape[0], sides), np.int32)
    for cell in range(cells.shape[0]):
        for side in range(sides):
            first, _, key = _identify(cells, cell, local, side)
            lowest = cells[cell, local[side, first]]
            numbers[cell, side] = -1
            for number in range(offsets[lowest], offsets[lowest + 1]):
                if (np.int64(cycles[number, 1]) << 32) | cycles[number, width - 1] == key:
                    opposite = cells[cell, local[side, (first + 2) % width]]
                    if width < 4 or cycles[number, 2] == opposite:
                        numbers[cell, side] = number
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
