"""The unknowns of a space: their numbers, where they are, and their values for a function."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from femamg.fem.elements.families import REST
from femamg.fem.elements.moments import interpolant
from femamg.fem.elements.reference import ReferenceElement
from femamg.fem.spaces.geometry import Rule
from femamg.mesh.topology import Topology

if TYPE_CHECKING:
    from femamg.fem.spaces.space import Space


def numbered(element: ReferenceElement, topology: Topology) -> tuple[np.ndarray, list[int]]:
    """The unknowns of each cell, and where each of the three groups ends."""
    columns, ends = [], [0] * (REST + 1)
    for group, dimension, each in element.blocks:
        count, numbers = _entities(topology, dimension)
        if ends[-1] + count * each > np.iinfo(np.int32).max:
            raise ValueError("the space has too many unknowns for 32-bit indices")
        if ends[-1] or each > 1:
            numbers = (each * numbers + ends[-1])[:, :, None] + np.arange(each, dtype=np.int32)
        columns.append(numbers.reshape(len(numbers), -1))
        ends[group:] = [ends[-1] + count * each] * (REST + 1 - group)
    return (np.hstack(columns) if len(columns) > 1 else columns[0]), ends


def _entities(topology: Topology, dimension: int) -> tuple[int, np.ndarray]:
    if dimension == 0:
        return topology.n_vertices, topology.cells
    if dimension == 1:
        return len(topology.edges), topology.cell_edges
    if dimension < topology.dimension:
        return len(topology.facets), topology.cell_facets
    return len(topology.cells), np.arange(len(topology.cells), dtype=np.int32)[:, None]


def on_facets(space: "Space", facets: np.ndarray) -> np.ndarray:
    topology, element = space.mesh.topology, space.reference
    cells = topology.facet_cells[facets, 0]
    sides = (topology.cell_facets.take(cells, axis=0) == np.asarray(facets)[:, None]).argmax(axis=1)
    within = [
        [set(element.all_entities[entity]) <= set(side) for entity in element.entity_of]
        for side in topology.shape.facets.tolist()
    ]
    is_on = np.zeros(space.size, bool)
    is_on[space.cell_dofs.take(cells, axis=0)[np.array(within).take(sides, axis=0)]] = True
    return np.flatnonzero(is_on).astype(space.cell_dofs.dtype)


def positions(space: "Space") -> np.ndarray:
    mesh, element = space.mesh, space.reference
    found = np.zeros((space.size, mesh.dimension))
    if space.family == "nodal":
        found[mesh.vertex_of] = mesh.points
        if space.order == 1:
            return found
    for entity, wanted, cells, _ in _by_entity(space, np.arange(space.size)):
        middle = mesh.shape.corners[element.all_entities[entity]].mean(axis=0)
        parts = space.chunks(Rule(middle[:, None], np.ones(1)), cells)
        found[wanted] = np.hstack([chunk.points[:, 0] for chunk in parts]).T
    return found


def interpolated(
    space: "Space", function: Callable[[np.ndarray], np.ndarray], dofs: np.ndarray | None
) -> np.ndarray:
    element = space.reference
    X, W = interpolant(element)
    dofs = np.arange(space.size) if dofs is None else np.asarray(dofs, np.int64)
    found = np.zeros(len(dofs))
    for entity, wanted, cells, places in _by_entity(space, dofs):
        own = np.flatnonzero(element.entity_of == entity)
        used = W[own].any(axis=(0, 1))  # only points on the entity and its rim
        weights = W[own][:, :, used].reshape(len(own), -1)
        cells, rows = np.unique(cells, return_inverse=True)
        parts = []
        for chunk in space.chunks(Rule(X[:, used], np.ones(used.sum())), cells):
            x = chunk.points
            values = np.broadcast_to(function(x), (W.shape[1], *x.shape[1:]))
            values = chunk.pulled(element.family.value_map, values)
            local = np.zeros((len(chunk.cells), element.size), np.result_type(values, float))
            local[:, own] = values.reshape(-1, len(local)).T @ weights.T
            parts.append(space.orientation(chunk.cells, inverse=True).times(local)[:, own])
        values = np.concatenate(parts)[rows, np.searchsorted(own, places)]
        found = found.astype(np.result_type(found, values), copy=False)
        found[wanted] = values
    return found


def _by_entity(
    space: "Space", dofs: np.ndarray
) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """For each entity of the reference cell: which dofs are held there, their cells and places."""
    cells, places = (part[dofs] for part in space.holders())
    entities = space.reference.entity_of[places]
    for entity in np.flatnonzero(np.bincount(entities)).tolist():
        wanted = np.flatnonzero(entities == entity)
        yield entity, wanted, cells[wanted], places[wanted]
