"""Measure cells, and find the points that they hold."""

import math

import numpy as np

from femamg.kernels.runtime.hints import prefetch
from femamg.kernels.runtime.jit import Array, inlined, kernel

_AHEAD = 8  # a mesh generator's numbers lie all over memory, so cells are asked for early


@inlined
def _read_ahead(points: Array, cells: Array, cell: int) -> None:
    for k in range(cells.shape[1]):
        prefetch(points, cells[cell, k])


@kernel
def corner_points(points: Array, cells: Array, chosen: Array, out: Array) -> None:
    """out = points[cells[chosen]].T"""
    corners = np.empty(len(chosen), np.uintp)
    for k in range(cells.shape[1]):  # loops this short keep many cache misses under way
        for c in range(len(chosen)):
            corners[c] = cells[chosen[c], k]
        for j in range(points.shape[1]):
            for c in range(len(chosen)):
                out[j, k, c] = points[corners[c], j]


@kernel
def _cofactors(J: Array, C: Array) -> float:
    """Set C[i] = J[i + 1] x J[i + 2], and return det J. All are 3 by 3."""
    for i in range(3):
        a, b = (i + 1) % 3, (i + 2) % 3
        C[i, 0] = J[a, 1] * J[b, 2] - J[a, 2] * J[b, 1]
        C[i, 1] = J[a, 2] * J[b, 0] - J[a, 0] * J[b, 2]
        C[i, 2] = J[a, 0] * J[b, 1] - J[a, 1] * J[b, 0]
    return float(J[0, 0] * C[0, 0] + J[0, 1] * C[0, 1] + J[0, 2] * C[0, 2])


@kernel
def corner_heights(
    start: int, stop: int, points: Array, cells: Array, frames: Array, ratios: Array
) -> None:
    """For each cell, the least and greatest of (signed height at a corner) / (longest edge).

    Each row of `frames` is a corner and then its neighbours. The height there is the volume
    that their edges span over the largest side. Heights within rounding of zero are zero, and
    so are all those of a cell with an edge of no length.
    """
    dimension = points.shape[1]
    J, C = np.zeros((3, 3)), np.zeros((3, 3))
    J[2, 2] = 1.0
    for cell in range(start, stop):
        _read_ahead(points, cells, min(cell + _AHEAD, stop - 1))
        least, greatest, shortest, longest, reach = np.inf, -np.inf, np.inf, 0.0, 0.0
        for frame in range(len(frames)):
            origin = cells[cell, frames[frame, 0]]
            for i in range(dimension):
                length = 0.0
                for j in range(dimension):
                    J[i, j] = points[cells[cell, frames[frame, i + 1]], j] - points[origin, j]
                    length += J[i, j] * J[i, j]
                shortest, longest = min(shortest, length), max(longest, length)
                reach = max(reach, abs(points[origin, i]))
            volume, side = _cofactors(J, C), 1e-300
            for i in range(dimension):
                side = max(side, C[i, 0] * C[i, 0] + C[i, 1] * C[i, 1] + C[i, 2] * C[i, 2])
            height = volume / math.sqrt(side)
            least, greatest = min(least, height), max(greatest, height)
        longest = math.sqrt(longest)
        rounding = 1e-12 * longest + 2e-15 * reach
        if math.sqrt(shortest) > rounding:
            ratios[cell, 0] = least / longest if abs(least) > rounding else 0.0
            ratios[cell, 1] = greatest / longest if abs(greatest) > rounding else 0.0


@kernel
def _holds(points: Array, corners: Array, reference: Array, x: Array, work: Array) -> bool:
    """Whether a cell holds x: Newton's method on sum_k w_k(s) points[corners[k]] = x."""
    dimension = len(x)
    simplex = len(corners) == dimension + 1
    J, C, s, miss = work[:3], work[3:6], work[6], work[7]
    for i in range(dimension):
        s[i] = 0.0 if simplex else 0.5
    for _ in range(12):
        for j in range(dimension):
            miss[j] = x[j] - points[corners[0], j]
            for i in range(dimension):
                J[i, j] = 0.0
        for k in range(1, len(corners)):
            for i in range(dimension):
                slope = float(reference[k, i]) if simplex else 2.0 * reference[k, i] - 1.0
                for j in range(0 if simplex else dimension):
                    if j != i:
                        slope *= s[j] if reference[k, j] else 1.0 - s[j]
                for j in range(dimension):
                    offset = points[corners[k], j] - points[corners[0], j]
                    J[i, j] += slope * offset
                    if i == 0 and not simplex:  # w_k is linear in s[0]
                        miss[j] -= slope * (s[0] - 1 + reference[k, 0]) * offset
        volume = _cofactors(J, C)
        moved, total, inside = 0.0, 0.0, True
        for i in range(dimension):
            step = (C[i, 0] * miss[0] + C[i, 1] * miss[1] + C[i, 2] * miss[2]) / volume
            s[i] += step
            moved, total = moved + abs(step), total + s[i]
            inside = inside and -1e-7 <= s[i] <= 1 + 1e-7
        if simplex or moved < 1e-8:
            return inside and (total <= 1 + 1e-7 or not simplex)
    return False


@kernel
def covered_probes(
    start: int,
    stop: int,
    points: Array,
    cells: Array,
    reference: Array,
    probes: Array,
    boxes: Array,
) -> Array:
    """Which probes lie in one of these cells, whose reference corners are given.

    `boxes` is a binary tree of (lower, upper) bounds: box n encloses boxes 2n and 2n + 1, and
    the second half of the boxes are the probes themselves.
    """
    dimension = points.shape[1]
    covered = np.zeros(len(probes), np.int64)
    bounds, work = np.zeros((2, 3)), np.zeros((8, 3))
    work[2, 2] = 1.0
    for cell in range(start, stop):
        _read_ahead(points, cells, min(cell + _AHEAD, stop - 1))
        for j in range(dimension):
            bounds[0, j], bounds[1, j] = np.inf, -np.inf
            for k in range(cells.shape[1]):
                bounds[0, j] = min(bounds[0, j], points[cells[cell, k], j])
                bounds[1, j] = max(bounds[1, j], points[cells[cell, k], j])
        box = 1
        while box:
            meets = True
            for j in range(dimension):
                meets &= (boxes[box, 0, j] <= bounds[1, j]) & (boxes[box, 1, j] >= bounds[0, j])
            probe = box - len(boxes) // 2
            if meets and probe < 0:
                box *= 2
                continue
            if meets and _holds(points, cells[cell], reference, probes[probe], work):
                covered[probe] = 1
            while box & 1:  # climb until there is a sibling still to visit
                box >>= 1
            box += box > 0
    return covered
