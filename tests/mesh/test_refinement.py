import numpy as np
import pytest
from mesh.helpers import CELL_TYPES, distorted_box, measures, shuffled, volumes

from femamg.mesh import Mesh, box_mesh, check_mesh, refine, refined_size
from femamg.mesh.quality import cell_quality


@pytest.mark.parametrize("cell_type", CELL_TYPES)
def test_children_fill_their_parent_and_groups_are_kept(cell_type):
    rng = np.random.default_rng(2)
    coarse = distorted_box(cell_type, 2, rng, amount=0 if cell_type == "hexahedron" else 0.15)
    coarse = shuffled(coarse.with_region("left", lambda x: x[0] < 0.5), rng)
    fine = refine(coarse)
    children = volumes(fine).reshape(len(coarse.cells), 2**coarse.dimension)
    assert np.allclose(children.sum(axis=1), volumes(coarse))
    assert (children * volumes(coarse)[:, None] > 0).all()
    assert measures(fine) == tuple(map(pytest.approx, measures(coarse)))
    assert np.array_equal(fine.points[: len(coarse.points)], coarse.points)
    assert np.allclose(fine.parents @ coarse.points, fine.points)
    named = np.concatenate([fine.topology.find_facets(rows) for rows in fine.boundaries.values()])
    assert np.array_equal(np.sort(named), fine.topology.boundary_facets)
    check_mesh(fine)


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("cell_type", CELL_TYPES)
def test_the_size_is_predicted_exactly(cell_type, periodic):
    coarse = shuffled(box_mesh(cell_type, 3, periodic=periodic), np.random.default_rng(3))
    for times in range(3):
        fine = refine(coarse, times).topology
        size = (fine.n_vertices, len(fine.edges), len(fine.facets), len(fine.cells))
        assert refined_size(coarse, times) == size
        assert (len(fine.boundary_facets) == 0) == periodic


@pytest.mark.parametrize("seed", range(8))
def test_the_quality_of_tetrahedra_does_not_decay(seed):
    mesh = Mesh(np.random.default_rng(seed).normal(size=(4, 3)), [[0, 1, 2, 3]], "tetra")
    assert cell_quality(refine(mesh, 4)).min() > 0.7 * cell_quality(mesh).min()


@pytest.mark.parametrize("cell_type", CELL_TYPES)
def test_a_regular_cell_has_quality_one(cell_type):
    regular = {
        "triangle": [[0, 0], [2, 0], [1, 3**0.5]],
        "tetra": [[0, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1]],
    }
    mesh = box_mesh(cell_type, 1)
    if cell_type in regular:
        mesh = Mesh(regular[cell_type], [range(mesh.dimension + 1)], cell_type)
    assert cell_quality(mesh) == pytest.approx(1)
    flattened = mesh.replace(points=mesh.points * [1e-3, 1, 1][: mesh.dimension])
    assert 1e-4 < cell_quality(flattened)[0] < 1e-2
