"""Stretched cells, and the parts that the solver has for them."""

import numpy as np
import pytest
import scipy.sparse as sp
from stokes_cases import cavity, channel, distorted, solved, stacked

import femamg
from femamg.fem.stokes import assemble_stokes
from femamg.kernels.runtime.rows import Index, Rows
from femamg.mesh import box_mesh
from femamg.multigrid.stokes.augmented import AugmentedMatrix, inverse_mass
from femamg.multigrid.stokes.edges import circulation_ends
from femamg.multigrid.stokes.lines import PatchSweep, line_patches
from femamg.multigrid.stokes.stretching import aspect_ratios, stretching

SIZES = {"triangle": 20, "quad": 20, "tetra": 5, "hexahedron": 6}


def stretched(cell_type, kind, ratio, n):
    mesh = box_mesh(cell_type, n)
    points = mesh.points.copy()
    if kind == "flat":
        points[:, 1] /= ratio
    else:  # a boundary layer under the lid
        heights = np.minimum(ratio ** (np.arange(n) / (n // 2)), ratio)[::-1]
        levels = np.append(0, np.cumsum(heights)) / heights.sum()
        points[:, 1] = levels[np.rint(n * points[:, 1]).astype(int)]
    return mesh.replace(points=points)


@pytest.mark.parametrize(("kind", "ratio"), [("flat", 10), ("flat", 100), ("layer", 100)])
@pytest.mark.parametrize("cell_type", SIZES)
def test_edge_scheme(cell_type, kind, ratio):
    s = cavity(stretched(cell_type, kind, ratio, SIZES[cell_type]), scheme="edge")
    alone = femamg.stokes_solver(s.A, s.B).solve(s.b)
    assert alone.converged
    assert max(solved(s).iterations, alone.iterations) <= (
        100 if (kind, ratio) == ("flat", 100) else 50
    )


@pytest.mark.parametrize("scheme", ["mac", "taylor-hood"])
@pytest.mark.parametrize("kind", ["flat", "layer"])
@pytest.mark.parametrize(("cell_type", "n"), [("quad", 16), ("hexahedron", 4)])
def test_the_other_schemes(cell_type, n, kind, scheme):
    assert solved(cavity(stretched(cell_type, kind, 100, n), scheme=scheme)).iterations <= 60


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("cell_type", "n"), [("triangle", 12), ("tetra", 4)])
def test_an_uneven_mesh_pressed_flat(cell_type, n, order):
    mesh = distorted(cell_type, n)
    flat = mesh.replace(points=mesh.points * [1, 0.01, 1][: mesh.dimension])
    assert solved(cavity(flat, order=order)).iterations <= 100


def uneven(cell_type, n, ratio, angle=0.0, **options):
    mesh = distorted(cell_type, n, **options)
    turn = np.eye(mesh.dimension)
    turn[:2, :2] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    return mesh.replace(points=mesh.points / [1, ratio, 1][: mesh.dimension] @ turn)


def count(s):
    result = femamg.stokes_solver(s.A, s.B, uniform_flows=s.uniform_flows, G=s.G).solve(s.b)
    assert result.converged
    return result.iterations


@pytest.mark.parametrize("ratio", [10, 20, 100])
@pytest.mark.parametrize("cell_type", SIZES)
def test_edges_of_uneven_flat_cells(cell_type, ratio):
    assert count(cavity(uneven(cell_type, SIZES[cell_type], ratio), scheme="edge")) <= 40


@pytest.mark.parametrize("angle", [0.0, 0.7])
@pytest.mark.parametrize(
    ("cell_type", "n"), [("triangle", 16), ("quad", 16), ("tetra", 4), ("hexahedron", 4)]
)
def test_taylor_hood_on_uneven_flat_cells(cell_type, n, angle):
    mesh = uneven(cell_type, n, 100, angle)
    lid = [np.cos(angle), np.sin(angle), 0][: mesh.dimension]
    assert count(assemble_stokes(mesh, dirichlet={"y_max": lid}, order=2)) <= 45


@pytest.mark.parametrize("order", [1, 2])
def test_an_uneven_flat_channel_with_open_or_periodic_ends(order):
    mesh = uneven("quad", 16, 100)
    assert count(assemble_stokes(mesh, natural={"x_min": 1, "x_max": 0}, order=order)) <= 40
    assert count(cavity(uneven("quad", 16, 100, periodic=(True, False)), order=order)) <= 40


def test_uneven_flat_cells_without_walls():
    s = assemble_stokes(uneven("quad", 12, 100, periodic=True))
    b = stacked(s.A, s.B) @ np.random.default_rng(0).standard_normal(len(s.b))
    ml = femamg.stokes_solver(s.A, s.B, uniform_flows=s.uniform_flows, G=s.G)
    assert ml.solve(b, maxiter=40).converged


def test_the_gradient_may_have_either_sign_and_outlasts_an_update():
    s = cavity(uneven("quad", 20, 100))
    ml = femamg.stokes_solver(s.A, s.B, uniform_flows=s.uniform_flows, G=-s.G)
    assert ml.solve(s.b).iterations <= 40
    ml.update(2 * s.A)
    assert ml.solve(s.b).iterations <= 40


def test_a_gradient_that_does_not_fit_is_refused():
    s = cavity(distorted("quad", 4))
    for G, message in (s.G.T, "has shape"), (2 * s.G, "each 1 or -1"), (s.G[::-1], "does not fit"):
        with pytest.raises(ValueError, match=message):
            femamg.stokes_solver(s.A, s.B, G=G)


@pytest.mark.parametrize("angle", [0.0, 0.7])
@pytest.mark.parametrize("cell_type", SIZES)
def test_the_aspect_ratio_is_read_off_nodal_velocities(cell_type, angle):
    def ratios(mesh):
        s = assemble_stokes(mesh, order=2)
        return aspect_ratios(s.B, s.uniform_flows.T, s.B @ s.B.T)

    assert max(ratios(uneven(cell_type, 4, 1, angle)).max(), ratios(channel()).max()) < 8
    assert 20 < np.median(ratios(uneven(cell_type, 4, 40, angle))) < 80


def test_a_line_does_not_turn_back_at_a_wall():
    mesh = uneven("quad", 8, 100)
    G, nodes = sp.csr_array(mesh.topology.gradient()), len(mesh.points)
    guide = sp.csr_array(G.T / ((G @ mesh.points) ** 2).sum(axis=1) @ G)
    lines = line_patches(guide, sp.eye_array(nodes, format="csr"), np.ones(nodes, bool))
    assert np.diff(lines.indptr).tolist() == [9] * 9


def test_a_flat_grid_takes_no_longer_than_an_even_one():
    assert solved(cavity(stretched("quad", "flat", 100, 60))).iterations <= 16


def test_flat_simplices_are_noted():
    assert "order 2" in cavity(stretched("triangle", "flat", 100, 4)).notes[0]
    assert not cavity(distorted("tetra", 4)).notes


@pytest.mark.parametrize("cell_type", SIZES)
def test_an_even_mesh_pays_nothing(cell_type):
    for mesh in box_mesh(cell_type, 5), distorted(cell_type, 5):
        s = cavity(mesh, scheme="edge")
        for flows in s.uniform_flows.T, None:
            assert stretching(s.B, mesh.topology.edges, flows) is None


@pytest.mark.parametrize("cell_type", ["tetra", "hexahedron"])
def test_the_ends_of_the_edges_are_found(cell_type):
    mesh = stretched(cell_type, "flat", 100, 4)
    s = cavity(mesh, scheme="edge")
    assert (circulation_ends(s.A, s.B) == mesh.topology.edges).all(axis=1).mean() > 0.95
    nodal = cavity(mesh, order=2)
    assert circulation_ends(nodal.A, nodal.B) is None


@pytest.mark.parametrize("forward", [True, False])
def test_a_patch_sweep_is_block_gauss_seidel_on_the_sum(forward):
    s, random = cavity(distorted("triangle", 4)), np.random.default_rng(0)
    A = AugmentedMatrix(s.A, s.B, W_inverse := inverse_mass(s.A, s.B))
    whole = (s.A + s.B.T * W_inverse @ s.B).toarray()
    patches = [random.permutation(len(whole))[:size] for size in (1, 30, 7, 2, 20)]
    indptr = np.cumsum([0, *map(len, patches)]).astype(Index)
    rows = Rows(indptr, np.concatenate(patches).astype(Index), np.zeros(indptr[-1]))
    b, x = random.standard_normal((2, len(whole)))
    expected, C = x.copy(), sp.csr_array(A.C.to_scipy())
    for p in patches if forward else patches[::-1]:
        expected[p] += np.linalg.solve(whole[np.ix_(p, p)], (b - whole @ expected)[p])
    PatchSweep(A, rows)(forward, b, x, q := x @ C)
    assert x == pytest.approx(expected)
    assert q == pytest.approx(x @ C)
