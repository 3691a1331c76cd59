"""Stiffness, mass and loads, as products of matrices over a whole chunk.

A weight is a number, or a function of the chunk that gives (cells, points), a vector or a diagonal
as (dimension, cells, points), or a tensor as (dimension, dimension, cells, points). `cells` limits
the integral to some cells, and `facets` makes it one over those facets. `order` is that of the
quadrature.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import sparse

from femamg.fem.elements.polynomials import Polynomials
from femamg.fem.spaces.geometry import Chunk, Rule
from femamg.fem.spaces.space import Space
from femamg.fem.spaces.summation import MatrixSum

Weight = complex | Callable[[Chunk], ArrayLike]
_VALUE, _DERIVATIVE = range(2)


def weighted_matrix(
    space: Space,
    *,
    stiffness: Weight | None = None,
    mass: Weight | None = None,
    free: np.ndarray | None = None,
    cells: np.ndarray | None = None,
    facets: np.ndarray | None = None,
    order: int | None = None,
    dtype: DTypeLike = float,
    symmetric: bool = True,
) -> sparse.csr_array:
    """(stiffness du, dv) + (mass u, v), on the unknowns `free` or on all.

    On facets, `mass` weighs the traces: the tangential part of an edge function, or the normal
    part of a facet function. A tensor must be symmetric, unless `symmetric` is False.
    """
    element, n = space.reference, space.reference.size
    terms = [(part, w) for part, w in ((_VALUE, mass), (_DERIVATIVE, stiffness)) if w is not None]
    dtype = np.result_type(dtype, *(w for _, w in terms if not callable(w)))
    total = MatrixSum(space, None, free, cells, facets, dtype)
    pairs = _pairs(n, symmetric)
    spread = np.zeros((n, n), np.intp)
    spread[pairs[::-1]] = spread[pairs] = np.arange(len(pairs[0]))

    def local(chunk: Chunk) -> np.ndarray:
        packed = np.zeros((len(pairs[0]), len(chunk.cells)), dtype)
        for part, weight in terms:
            F = _factors(space, chunk, part, _evaluated(weight, chunk), symmetric)
            R = _products(element.functions, chunk.rule, part, F.shape[1] == 1, symmetric)
            packed += _product(R.T, F.reshape(len(R), -1))
        orientation = space.orientation(chunk.cells)
        return orientation.on_both_sides(packed, spread)

    return total.matrix(local, order, symmetric)


def weighted_vector(
    space: Space,
    *,
    value: Weight | None = None,
    derivative: Weight | None = None,
    cells: np.ndarray | None = None,
    facets: np.ndarray | None = None,
    order: int | None = None,
    dtype: DTypeLike = float,
) -> np.ndarray:
    """(value, v) + (derivative, dv), on all unknowns. The order is by default that for data."""
    element = space.reference
    terms = [(part, w) for part, w in ((_VALUE, value), (_DERIVATIVE, derivative)) if w is not None]
    vector = np.zeros(space.size, np.result_type(dtype, *(w for _, w in terms if not callable(w))))
    for chunk in space.chunks(space.data_order if order is None else order, cells, facets):
        local = np.zeros((element.size, len(chunk.cells)), vector.dtype)
        for part, weight in terms:
            M, f = _matrices(space, chunk, part), _evaluated(weight, chunk)
            f = f[None] if f.ndim == 2 else f
            if f.shape[:-2] != (len(M),):
                raise ValueError(f"a load has {len(f)} components, where {len(M)} are needed")
            F = np.einsum("ijqc,iqc->jqc", M, f) * _measure(chunk)
            table = chunk.rule.tables(element.functions)[part] * chunk.rule.W
            table = table.sum(axis=2) if F.shape[1] == 1 else table.reshape(len(table), -1)
            local += _product(table, F.reshape(table.shape[1], -1))
        local = space.orientation(chunk.cells).times(local.T)
        np.add.at(vector, space.cell_dofs.take(chunk.cells, axis=0).T.ravel(), local.T.ravel())
    return vector


def _evaluated(weight: Weight, chunk: Chunk) -> np.ndarray:
    """The weight as (..., points, cells), at one point if it was only spread over them."""
    values = np.atleast_2d(weight(chunk) if callable(weight) else weight)
    return (values[..., :1] if values.strides[-1] == 0 else values).swapaxes(-1, -2)


def _matrices(space: Space, chunk: Chunk, part: int) -> np.ndarray:
    family = space.reference.family
    return chunk.matrices(family.value_map if part == _VALUE else family.derivative_map)


def _measure(chunk: Chunk) -> np.ndarray:
    """The volume or area, over that in the reference cell."""
    if chunk.rule.normals is None:
        return abs(chunk.determinant)
    return np.asarray(chunk.weights / chunk.rule.W[:, None])


def _factors(space: Space, chunk: Chunk, part: int, K: np.ndarray, symmetric: bool) -> np.ndarray:
    """M' K M times the measure, as (pairs of components, points, cells); M maps to the cell."""
    M = _matrices(space, chunk, part)
    if K.shape[:-2] not in ((), M.shape[:1], M.shape[:2]):
        raise ValueError(f"a weight of shape {K.shape[:-2]} does not fit {len(M)} components")
    if chunk.rule.normals is not None and part == _VALUE and len(M) > 1:
        unit = chunk.normals / chunk.weights
        normal = unit[:, None] * (unit[:, None] * M).sum(axis=0)
        M = M - normal if space.family == "edge" else normal
    KM = np.einsum("ikqc,kjqc->ijqc", K, M) if K.ndim == 4 else K[:, None] * M if K.ndim == 3 else M
    pairs = zip(*_pairs(len(M), symmetric), strict=True)
    F = np.array([np.einsum("kqc,kqc->qc", M[:, i], KM[:, j]) for i, j in pairs])
    return np.asarray(F * (_measure(chunk) * K if K.ndim == 2 else _measure(chunk)))


@lru_cache(maxsize=4)
def _products(
    functions: Polynomials, rule: Rule, part: int, summed: bool, symmetric: bool
) -> np.ndarray:
    """The reference tensor: (pairs of components x points, pairs of functions)."""
    table = rule.tables(functions)[part].transpose(1, 2, 0)
    (i, j), (m, n) = _pairs(len(table), symmetric), _pairs(table.shape[2], symmetric)
    R = table[i][..., m] * table[j][..., n]
    if symmetric:
        R += (i != j)[:, None, None] * table[j][..., m] * table[i][..., n]
    R = R * rule.W[:, None]
    return np.asarray(R.sum(axis=1) if summed else R.reshape(-1, len(m)))


@lru_cache
def _pairs(count: int, symmetric: bool) -> tuple[np.ndarray, np.ndarray]:
    i, j = np.triu_indices(count, 0 if symmetric else -count)
    return i, j


def _product(R: np.ndarray, F: np.ndarray) -> np.ndarray:
    """R F for a real R, which NumPy would make complex."""
    if not np.iscomplexobj(F):
        return np.asarray(R @ F)
    return np.asarray(R @ np.ascontiguousarray(F.real) + 1j * (R @ np.ascontiguousarray(F.imag)))
