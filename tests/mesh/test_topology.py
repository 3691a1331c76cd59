import numpy as np
import pytest
from mesh.helpers import CELL_TYPES, distorted_box, shuffled

from femamg.mesh import Mesh, box_mesh


def standard(cycle):
    turns = [tuple(np.roll(way, i)) for way in (cycle, cycle[::-1]) for i in range(len(cycle))]
    return min(turns)


@pytest.fixture(params=CELL_TYPES)
def mesh(request):
    rng = np.random.default_rng(1)
    return shuffled(distorted_box(request.param, 3, rng), rng)


def test_edges_and_facets_match_a_plain_enumeration(mesh):
    topology = mesh.topology
    for local, entities, of_cells in (
        (mesh.shape.edges, topology.edges, topology.cell_edges),
        (mesh.shape.facets, topology.facets, topology.cell_facets),
    ):
        cycles = [standard(cycle) for cell in mesh.cells for cycle in cell[local]]
        assert np.array_equal(entities[of_cells.ravel()], cycles)
        assert len(entities) == len(set(cycles))


def test_each_facet_knows_its_cells(mesh):
    topology = mesh.topology
    for facet, cells in enumerate(topology.facet_cells):
        expected = np.flatnonzero((topology.cell_facets == facet).any(axis=1))
        assert list(cells) == [*expected, -1][:2]
    named = np.concatenate([topology.find_facets(rows) for rows in mesh.boundaries.values()])
    assert np.array_equal(np.sort(named), topology.boundary_facets)


def test_look_up_takes_any_start_and_direction_and_reports_strangers(mesh):
    topology = mesh.topology
    rows = np.roll(topology.facets[:, ::-1], 1, axis=1)
    assert np.array_equal(topology.find_facets(rows), np.arange(len(rows)))
    rows[:, 0] = np.linalg.norm(mesh.points - mesh.points[rows[:, 1], None], axis=2).argmax(axis=1)
    assert (topology.find_facets(rows) == -1).all()


def test_curl_of_circulations_is_the_flux(mesh):
    """The field (-y, x, 0) / 2 has the curl (0, 0, 1)."""
    topology = mesh.topology
    x, y = mesh.points.T[:2]
    low, high = topology.edges.T
    circulations = (x[low] * y[high] - x[high] * y[low]) / 2
    following = np.roll(topology.faces, -1, axis=1)
    shoelace = ((x[topology.faces] - x[following]) * (y[topology.faces] + y[following])).sum(axis=1)
    assert np.allclose(topology.curl() @ circulations, shoelace / 2)
    assert np.array_equal(topology.gradient() @ x, x[high] - x[low])


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("cell_type", CELL_TYPES)
def test_the_complex_has_the_loops_of_a_box_or_torus(cell_type, periodic):
    mesh = box_mesh(cell_type, 3, periodic=periodic)
    G, C = mesh.topology.gradient().toarray(), mesh.topology.curl().toarray()
    assert not (C @ G).any()
    loops = len(G) - np.linalg.matrix_rank(C) - np.linalg.matrix_rank(G)
    assert loops == mesh.dimension * periodic
    assert (len(mesh.topology.boundary_facets) == 0) == periodic


@pytest.mark.parametrize("cell_type", CELL_TYPES)
def test_facet_signs_cancel_between_positive_cells(cell_type):
    topology = box_mesh(cell_type, 3, periodic=True).topology
    signs = topology.cell_facet_signs()
    assert (abs(signs) == 1).all()
    assert not np.bincount(topology.cell_facets.ravel(), signs.ravel()).any()


def test_a_box_may_be_periodic_along_some_axes():
    mesh = box_mesh("quad", (4, 2), (2, 1), periodic=(True, False))
    assert list(mesh.boundaries) == ["y_min", "y_max"]
    assert mesh.topology.n_vertices == 12
    assert mesh.points.max(axis=0).tolist() == [2, 1]


def test_groups_by_position():
    mesh = box_mesh("tetra", 2).with_boundary("lid", lambda x: x[2] > 0.99)
    found = [sorted(mesh.topology.find_facets(mesh.boundary(name))) for name in ("lid", "z_max")]
    assert found[0] == found[1]
    assert len(mesh.with_region("half", lambda x: x[0] < 0.5).region("half")) == 24


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: box_mesh("hex", 2), "choose from triangle, quad"),
        (lambda: box_mesh("quad", (2, 2, 2)), "one value or 2"),
        (lambda: box_mesh("quad", 2, periodic=True), "at least 3 cells"),
        (lambda: box_mesh("quad", 2).boundary("top"), "'top'; choose from x_min, x_max"),
        (lambda: box_mesh("quad", 2).with_boundary("a", lambda x: x[0] > 2), "selects nothing"),
        (lambda: box_mesh("quad", 2).replace(regions={"a": []}).region("a"), "holds no cells"),
        (lambda: Mesh(np.eye(3, 2), [[0, 1, 3]], "triangle"), "indices from 0 to 2"),
        (lambda: Mesh(np.eye(3), [[0, 1, 2]], "triangle"), r"shape \(n, 2\)"),
        (lambda: Mesh(np.full((3, 2), np.nan), [[0, 1, 2]], "triangle"), "NaN"),
    ],
)
def test_bad_arguments_are_named(action, message):
    with pytest.raises(ValueError, match=message):
        action()
