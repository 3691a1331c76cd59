"""The spaces of both orders: conformity, exactness, assembly, convergence and evaluation."""

import numpy as np
import pytest
import skfem
from fem_cases import CELL_TYPES, distorted, manufactured, shuffled
from scipy.sparse.linalg import spsolve

from femamg.fem import geometric_interpolation
from femamg.fem.elements.families import FAMILIES
from femamg.fem.elements.quadrature import quadrature
from femamg.fem.spaces.basis import DERIVATIVES
from femamg.fem.spaces.evaluation import evaluate, sample, values_on
from femamg.fem.spaces.forms import assemble_matrix, assemble_vector
from femamg.fem.spaces.geometry import Rule, _corners
from femamg.fem.spaces.integrals import weighted_matrix, weighted_vector
from femamg.fem.spaces.location import locate
from femamg.fem.spaces.space import Space
from femamg.mesh import Mesh, box_mesh, refine

every_cell = pytest.mark.parametrize("cell_type", CELL_TYPES)
every_order = pytest.mark.parametrize("order", [1, 2])


def bend(x):
    return x + 0.08 * np.sin(3 * np.roll(x, 1, axis=-1) + 2 * x)


def bent(cell_type, n, curved=True):
    """A smooth image of `distorted`, with curved cells or with straight edges."""
    mesh = distorted(cell_type, n)
    nodes = bend(mesh.quadratic_nodes()) if curved else None
    return mesh.replace(points=bend(mesh.points), curved_nodes=nodes)


def random(space, seed=0):
    return np.random.default_rng(seed).standard_normal(space.size)


def inner_points(mesh, count):
    return np.random.default_rng(1).dirichlet(np.ones(len(mesh.shape.corners)), count) @ (
        mesh.shape.corners
    )


def places(space, X):
    chunks = space.chunks(Rule(X.T, np.ones(len(X))))
    return np.concatenate([chunk.points.T for chunk in chunks])


@pytest.mark.parametrize("dimension", [2, 3])
def test_rules_have_no_point_on_the_boundary(dimension):
    for order in range(1, 9):
        X, _ = quadrature(dimension, dimension + 1, order)
        assert min(X.min(), 1 - X.sum(axis=0).max()) > 1e-3


def ball(times):
    """A refined octahedron, blown up to the unit ball, with its outer cells curved."""
    cells = [[0, i, j, k] for i in (1, 4) for j in (2, 5) for k in (3, 6)]
    mesh = refine(Mesh(np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]), cells, "tetra"), times)
    outer = np.isclose(abs(mesh.quadratic_nodes()).sum(axis=-1), 1)
    radii = np.linalg.norm(mesh.points, axis=1, keepdims=True).clip(1e-9)
    mesh = mesh.replace(points=mesh.points * abs(mesh.points).sum(axis=1, keepdims=True) / radii)
    nodes = mesh.quadratic_nodes().copy()
    nodes[outer] /= np.linalg.norm(nodes[outer], axis=1, keepdims=True)
    return mesh.replace(curved_nodes=nodes)


def test_the_rule_of_fourteen_points_has_degree_five():
    (X, W), (Y, V) = quadrature(3, 4, 4), quadrature(3, 4, 7)
    for powers in np.ndindex(6, 6, 6):
        if sum(powers) <= 5:
            assert W @ (X.T**powers).prod(axis=1) == pytest.approx(V @ (Y.T**powers).prod(axis=1))


@every_cell
@every_order
def test_each_derivative_lies_in_the_next_space(cell_type, order):
    nodal = Space(bent(cell_type, 2), "nodal", order)
    edge, facet, cell = (nodal.sibling(family) for family in FAMILIES[1:])
    X, flat = inner_points(nodal.mesh, 3), nodal.mesh.dimension == 2
    for source, target in [(nodal, edge), (nodal, facet) if flat else (edge, facet)]:
        x = random(source)
        slope = sample(source, x, X)[1]
        if target is facet and flat:
            slope = slope[..., ::-1] * [1, -1]
        assert np.allclose(sample(target, source.derivative() @ x, X)[0], slope, 0, 1e-11)
        assert not (target.derivative() @ source.derivative()).count_nonzero()
    for space in [facet, edge] if flat else [facet]:
        name = DERIVATIVES[space.family]
        B = assemble_matrix(
            skfem.BilinearForm(lambda u, q, _, d=name: getattr(u, d) * q), space, cell
        )
        assert abs(B - space.derivative()).max() < 1e-12
    assert np.array_equal(
        nodal.lowest.derivative().toarray(), nodal.mesh.topology.gradient().toarray()
    )


@every_cell
@pytest.mark.parametrize("family", FAMILIES[:3])
def test_traces_agree_between_cells_and_across_a_period(cell_type, family):
    """In the integration by parts with a constant, only the jumps between cells are left."""
    space = Space(distorted(cell_type, 3, periodic=True), family, 2)
    dimension = space.mesh.dimension
    # A periodic function of the space before, so that no polynomial part of a jump is missed.
    other = space.sibling({"nodal": "facet", "facet": "nodal"}.get(family, family))
    if family == "edge" and dimension == 2:
        other = space.sibling("nodal")
    total = size = 0
    for chunk in space.chunks(7):
        (u, du), (v, dv) = (
            values_on(space, random(space), chunk),
            values_on(other, random(other, 1), chunk),
        )
        if family == "edge":
            dv = -dv if dimension == 3 else np.array([-dv[1], dv[0]])
        total += ((du * v).sum(axis=0) * chunk.weights + (u * dv).sum(axis=0) * chunk.weights).sum()
        size += (abs(du * v) * chunk.weights).sum()
    assert abs(total) < 1e-13 * size


@every_cell
@every_order
@pytest.mark.parametrize("family", FAMILIES)
def test_fast_integrals_match_the_forms(cell_type, order, family):
    space = Space(bent(cell_type, 2 if cell_type in CELL_TYPES[:2] else 1), family, order)
    x, y, rng = random(space), random(space, 1), np.random.default_rng(0)
    sizes = [len(part) for part in values_on(space, x, next(space.chunks()))]
    for symmetric in (True, False):
        K = [rng.standard_normal((n, n)) + 1j * rng.standard_normal((n, n)) for n in sizes]
        K = [k + k.T if symmetric else k for k in K]
        mass, stiffness = (lambda c, k=k: k[..., None, None] * (2 + c.points[0].T) for k in K)
        A = weighted_matrix(
            space, stiffness=stiffness, mass=mass, dtype=complex, symmetric=symmetric
        )
        expected = sum(
            np.einsum("iqc,ijcq,jqc,qc->", v, weight(chunk), u, chunk.weights)
            for chunk in space.chunks()
            for weight, u, v in zip(
                (mass, stiffness),
                values_on(space, x, chunk),
                values_on(space, y, chunk),
                strict=True,
            )
        )
        assert y @ A @ x == pytest.approx(expected, rel=1e-11)
        assert (abs(A - A.T).max() == 0) >= symmetric
    value, derivative = (lambda c, k=k: values_on(space, x, c)[k].swapaxes(1, 2) for k in (0, 1))
    b = weighted_vector(space, value=value, derivative=derivative, order=space.quadrature_order)
    assert np.allclose(b, weighted_matrix(space, stiffness=1, mass=1) @ x, 0, 1e-12 * abs(b).max())


@every_cell
@pytest.mark.parametrize("family", ["edge", "facet"])
def test_the_boundary_mass_holds_the_traces_only(cell_type, family):
    space = Space(bent(cell_type, 2), family, 2)
    facets, x = space.mesh.topology.boundary_facets, random(space)
    M = weighted_matrix(space, mass=3.0, facets=facets)
    assert np.array_equal(np.flatnonzero(M.diagonal() > 1e-12), space.dofs_on(facets))
    expected = 0
    for chunk in space.chunks(facets=facets):
        u = values_on(space, x, chunk)[0]
        normal = ((u * chunk.normals).sum(axis=0) / chunk.weights) ** 2
        expected += (
            chunk.weights * (normal if family == "facet" else (u**2).sum(0) - normal)
        ).sum()
    assert x @ M @ x == pytest.approx(3 * expected)


@every_cell
def test_curved_facets_obey_the_divergence_theorem(cell_type):
    space = Space(bent(cell_type, 2), "facet", 2)
    flux = skfem.LinearForm(lambda v, w: w.x[0] * (v * w.n).sum(axis=0))
    inside = skfem.LinearForm(lambda v, w: w.x[0] * v.div + v[0])
    boundary = space.mesh.topology.boundary_facets
    assert np.allclose(
        assemble_vector(flux, space, facets=boundary), assemble_vector(inside, space)
    )


@every_cell
@every_order
def test_interpolation_is_a_projection_that_commutes(cell_type, order):
    nodal = Space(bent(cell_type, 2), "nodal", order)
    for family in FAMILIES:
        space = nodal.sibling(family)
        x = random(space)

        def function(points, space=space, x=x):
            values = evaluate(space, x, points.reshape(len(points), -1).T)[0]
            return values.T.reshape(*values.shape[1:], *points.shape[1:])

        assert np.allclose(space.interpolate(function), x, 0, 1e-9)
        some = np.arange(space.size)[::-3]
        assert np.allclose(space.interpolate(function, some), x[some], 0, 1e-9)
    slope = nodal.sibling("edge").interpolate(lambda x: 2 * x)
    assert np.allclose(nodal.derivative() @ nodal.interpolate(lambda x: (x**2).sum(0)), slope)


def errors(mesh, problem):
    """Of the field and its derivative in the L2 norm, with Dirichlet data on the whole boundary."""
    space, k = Space(mesh, "edge" if problem == "curl-curl" else "facet", 2), 2.0
    exact, source = manufactured(problem, 1, k)
    A = weighted_matrix(space, stiffness=1, mass=1)
    b = weighted_vector(space, value=lambda chunk: source(chunk.points).swapaxes(1, 2))
    fixed, x = space.dofs_on(mesh.topology.boundary_facets), np.zeros(space.size)
    x[fixed] = space.interpolate(exact, fixed)
    free = np.setdiff1d(np.arange(space.size), fixed)
    x[free] = spsolve(A[free][:, free].tocsc(), (b - A @ x)[free], "MMD_AT_PLUS_A")
    squares = np.zeros(2)
    for chunk in space.chunks(space.data_order):
        p, (u, du) = chunk.points, values_on(space, x, chunk)
        if problem == "grad-div":
            slope = -k * np.sin(k * p).sum(axis=0)
        else:
            slope = k * (
                -np.cos(k * p[[2, 0, 1]]) if len(p) == 3 else np.cos(k * p[0]) - np.cos(k * p[1])
            )
        squares += [((a - b) ** 2 * chunk.weights).sum() for a, b in ((u, exact(p)), (du, slope))]
    return np.sqrt(squares)


@every_cell
@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
def test_the_field_and_its_derivative_converge_at_second_order(cell_type, problem):
    coarse = bent(cell_type, 4 if cell_type in CELL_TYPES[:2] else 2)
    first = errors(coarse, problem)
    assert (np.log2(first / errors(refine(coarse), problem)) > 1.8).all()


@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
def test_second_order_on_a_curved_ball(problem):
    assert (np.log2(errors(ball(1), problem) / errors(ball(2), problem)) > 1.7).all()


@pytest.mark.parametrize("family", ["edge", "facet"])
def test_the_derivative_at_points_keeps_its_order_on_irregular_quads(family):
    """For the Galerkin solution of d*d u + u = f, whose u is sin(2 x[::-1] + x)."""

    def slope_at(x):
        a, b = np.cos(2 * x[::-1] + x)
        return 2 * (b - a) if family == "edge" else a + b

    found = []
    for n in (8, 32):
        space = Space(distorted("quad", n), family, 2)
        load = weighted_vector(
            space,
            value=lambda c: np.sin(2 * c.points[::-1] + c.points).swapaxes(1, 2),
            derivative=lambda c: slope_at(c.points).T,
        )
        x = spsolve(weighted_matrix(space, stiffness=1, mass=1).tocsc(), load)
        (chunk,) = space.chunks()
        slope = sample(space, x, chunk.rule.X.T)[1].T
        assert np.allclose(evaluate(space, x, chunk.points[:, 0].T)[1], slope[0])
        integrals = (space.derivative() @ x)[: n * n]
        assert np.allclose((slope * chunk.weights).sum(axis=0), integrals, 0, 1e-14)
        found.append(np.sqrt(((slope - slope_at(chunk.points)) ** 2 * chunk.weights).sum()))
    assert np.log2(found[0] / found[1]) / 2 > 1.9


def test_a_curved_ball_has_its_volume_and_area():
    for order, bound in ((1, 0.12), (2, 2e-3)):
        space = Space(ball(2), "nodal", order)
        one, outer = space.interpolate(lambda x: 1.0), space.mesh.topology.boundary_facets
        volume, area = (one @ weighted_vector(space, value=1, facets=f) for f in (None, outer))
        assert bound / 10 < 1 - 3 * volume / (4 * np.pi) < bound
        assert bound / 10 < 1 - area / (4 * np.pi) < bound


@every_cell
@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
def test_the_order_of_the_corners_does_not_matter(cell_type, problem):
    mesh = bent(cell_type, 2, curved=False)
    assert errors(shuffled(mesh, 5), problem) == pytest.approx(errors(mesh, problem), rel=1e-9)


@every_cell
@pytest.mark.parametrize("family", FAMILIES)
def test_a_coarse_function_is_a_fine_one(cell_type, family):
    mesh = bent(cell_type, 1 if cell_type == "tetra" else 2)
    fine = Space(refine(mesh), family, 2)
    X = inner_points(mesh, 2)
    for coarse in (Space(mesh, family, 2), Space(mesh, family, 2).lowest):
        x = random(coarse)
        found = sample(fine, geometric_interpolation(coarse, fine) @ x, X)[0]
        expected = evaluate(coarse, x, places(fine, X).reshape(-1, mesh.dimension))[0]
        assert np.allclose(found.reshape(expected.shape), expected, 0, 1e-9)


@every_cell
def test_positions_and_the_first_unknowns(cell_type):
    mesh = bent(cell_type, 2)
    nodal = Space(mesh, "nodal", 2)
    found, nodes = nodal.positions[nodal.cell_dofs], mesh.curved_nodes
    assert abs(found[:, :, None] - nodes[:, None]).max(axis=-1).min(axis=1).max() < 1e-14
    for family in FAMILIES:
        space, X = nodal.sibling(family), inner_points(mesh, 2)
        x = random(space.lowest)
        padded = np.pad(x, (0, space.size - len(x)))
        assert np.allclose(sample(space, padded, X)[0], sample(space.lowest, x, X)[0])
    straight = mesh.replace(curved_nodes=None)
    A, B = (weighted_matrix(Space(m, "edge"), stiffness=1, mass=1) for m in (mesh, straight))
    assert (A != B).nnz == 0


@every_cell
@every_order
@pytest.mark.parametrize("shift", [0, 1e6])
def test_points_are_found_in_graded_and_bent_cells(cell_type, order, shift):
    box = box_mesh(cell_type, 5)
    points = bend(box.points**4) + shift
    straight = box.replace(points=box.points**4).quadratic_nodes()
    mesh = box.replace(points=points, curved_nodes=bend(straight) + shift)
    if cell_type in ("triangle", "tetra") and order == 1:  # bending would fold the thinnest
        mesh = box.replace(points=box.points**4 + shift)
    space = Space(mesh, "edge", order)
    X = inner_points(mesh, 3)
    cells, found = locate(mesh, places(space, X).reshape(-1, mesh.dimension), space.curved)
    assert np.array_equal(cells, np.repeat(np.arange(len(mesh.cells)), 3))
    assert np.allclose(found.reshape(-1, *X.shape), X, 0, 1e-6 if shift else 1e-11)
    chunks = space.chunks(3, facets=mesh.topology.boundary_facets)
    for chunk in chunks:
        outward = (1e-7 * chunk.normals / chunk.weights).T.reshape(-1, mesh.dimension)
        on = chunk.points.T.reshape(-1, mesh.dimension)
        assert (locate(mesh, on, space.curved)[0] >= 0).all()
        assert (locate(mesh, on + outward, space.curved)[0] < 0).all()
    assert (locate(mesh, mesh.points, space.curved)[0] >= 0).all()


def test_points_are_found_in_a_thin_layer_round_a_cylinder():
    box = box_mesh("quad", 3)

    def wrapped(x):
        radius, angle = 1 + 1e-4 * x[..., 0], 3 * x[..., 1]
        return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)

    mesh = Mesh(wrapped(box.points), box.cells, "quad", curved_nodes=wrapped(box.quadratic_nodes()))
    X = np.random.default_rng(0).random((200, 2))
    cells, _ = locate(mesh, places(Space(mesh, "nodal", 2), X).reshape(-1, 2), curved=True)
    assert np.array_equal(cells, np.repeat(np.arange(9), 200))


def test_mistakes_are_named():
    mesh = box_mesh("triangle", 2)
    space = Space(mesh, "edge", 2)
    x = random(space)
    assert [part.shape for part in evaluate(space, x, np.zeros((0, 2)))] == [(0, 2), (0,)]
    for points, message in [
        ([[0.5, 0.5], [1.5, 0], [2, 0]], r"\(1.5, 0\) lies outside the mesh, as do 1 more"),
        ([[0.5, 0.5, 0]], r"shape \(count, 2\)"),
        ([[0, 0], [np.nan, 0]], "point 1 is NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            evaluate(space, x, points)
    with pytest.raises(ValueError, match="order must be 1 or 2, not 3"):
        Space(mesh, "edge", 3)
    with pytest.raises(ValueError, match="choose from nodal, edge, facet, cell"):
        Space(mesh, "face")
    with pytest.raises(ValueError, match="from order 2 to order 1"):
        geometric_interpolation(space, Space(refine(mesh), "edge"))
    with pytest.raises(ValueError, match=r"refine\(\) of the coarse one"):
        geometric_interpolation(Space(shuffled(mesh, 1), "edge"), Space(refine(mesh), "edge"))


@every_cell
@pytest.mark.parametrize("cells", [[], [-1], [3, 0, 3, -2] * 9])
def test_corners_are_the_points_of_the_chosen_cells(cell_type, cells):
    mesh, cells = distorted(cell_type, 3), np.array(cells, int)
    assert np.array_equal(_corners(mesh, cells), mesh.points[mesh.cells[cells]].T)
    with pytest.raises(IndexError, match="no cell 1000"):
        _corners(mesh, np.append(cells, 1000))
