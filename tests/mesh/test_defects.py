import numpy as np
import pytest
from mesh.helpers import CELL_TYPES, distorted_box, read, shuffled, volumes, write

from femamg.mesh import Mesh, MeshError, box_mesh, check_mesh, read_mesh
from femamg.mesh.defects import find_defects

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def beside(first, second, shift):
    points = np.vstack([first.points, second.points + shift[: first.dimension]])
    return Mesh(points, np.vstack([first.cells, second.cells + len(first.points)]), first.cell_type)


@pytest.mark.parametrize("cell_type", CELL_TYPES)
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9, (1, 1e-5, 1e-5)])
def test_sound_meshes_pass_in_any_unit_and_corner_order(cell_type, scale):
    rng = np.random.default_rng(4)
    mesh = shuffled(distorted_box(cell_type, 4, rng), rng)
    rotation = np.linalg.qr(rng.normal(size=(mesh.dimension, mesh.dimension)))[0]
    points = (mesh.points + 100) * np.broadcast_to(scale, 3)[: mesh.dimension] @ rotation
    assert find_defects(mesh.replace(points=points)) == ([], [])


def test_thin_warped_layers_are_sound():
    mesh = box_mesh("hexahedron", 3, (1, 1, 1e-4))
    x, y, z = mesh.points.T
    assert find_defects(mesh.replace(points=np.column_stack([x, y, z + x * y]))) == ([], [])


@pytest.mark.parametrize("cell_type", CELL_TYPES)
def test_collapsed_and_tangled_cells_are_named(cell_type):
    mesh = box_mesh(cell_type, 2)
    middle = len(mesh.points) // 2
    for position, defect in (((1, 0.5, 0.5), "degenerate"), ((1.13, 0.41, 0.47), "tangled")):
        points = mesh.points.copy()
        points[middle] = position[: mesh.dimension]
        with pytest.raises(MeshError, match=rf"{defect} cell.* at \("):
            check_mesh(shuffled(mesh.replace(points=points), np.random.default_rng(5)))


def test_three_cells_at_one_facet_are_named():
    points = [[0, 0], [1, 0], [0, 1], [0, -1], [1, 2]]
    with pytest.raises(MeshError, match="overlapping"):
        check_mesh(Mesh(points, [[0, 1, 2], [0, 1, 3], [0, 1, 4]], "triangle"))


@pytest.mark.parametrize("cell_type", CELL_TYPES)
def test_parts_that_touch_or_overlap_are_named(cell_type):
    first, other = box_mesh(cell_type, 2), box_mesh(cell_type, 3)
    facets = len(first.boundary("x_max"))
    with pytest.warns(UserWarning, match=f"^{2 * facets} unjoined facets.*without sharing nodes"):
        check_mesh(beside(first, first, [1, 0, 0]))
    with pytest.warns(UserWarning, match=f"^{facets + len(other.boundary('x_min'))} unjoined"):
        check_mesh(beside(first, other, [1 + 1e-7, 0, 0]))
    small = box_mesh(cell_type, 2, 0.1)
    with pytest.warns(UserWarning, match=f"^{len(small.topology.boundary_facets)} unjoined"):
        check_mesh(beside(first, small, [0.3, 0.45, 0.6]))
    check_mesh(beside(first, other, [1.01, 0, 0]))


def test_a_hanging_node_is_named():
    points = [[0, 0], [0, 2], [-1, 1], [0, 1], [1, 1]]
    with pytest.warns(UserWarning, match="3 unjoined facets"):
        check_mesh(Mesh(points, [[0, 1, 2], [0, 3, 4], [3, 1, 4]], "triangle"))


def test_surfaces_in_space(tmp_path):
    mesh = box_mesh("triangle", 2, (2, 1))
    x, y = mesh.points.T

    def saved(*coordinates):
        return write(tmp_path / "a.vtu", np.column_stack(coordinates), [("triangle", mesh.cells)])

    assert np.array_equal(read_mesh(saved(x, y, 0 * x + 7)).points, mesh.points)
    upright, said = read(saved(x, 0 * x + 7, y))
    assert np.array_equal(upright.points, mesh.points)
    assert "constant y" in said
    with pytest.raises(MeshError, match="curved surface"):
        read_mesh(saved(x, y, 1e-4 * x * y))
    with pytest.raises(MeshError, match="tilted"):
        read_mesh(saved(x, y, x + y))


def test_unused_nodes_are_dropped_and_stray_facets_reported(tmp_path):
    points = [[9, 9, 9], [0, 0, 0], [1, 0, 0], [0, 1, 0]]
    cells = [("triangle", [[1, 3, 2]]), ("line", [[1, 2], [0, 1]])]
    mesh, said = read(write(tmp_path / "a.vtu", points, cells, {"tag": [[1], [4, 4]]}))
    assert volumes(mesh) == [0.5]
    assert len(mesh.points) == 3
    assert mesh.boundary(4).tolist() == [[0, 1]]
    assert "in '4' are not sides" in said
