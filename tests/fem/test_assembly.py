import numpy as np
import pytest
from fem_cases import CELL_TYPES, PROBLEMS, direct, distorted, manufactured, shuffled

from femamg.fem import assemble, geometric_interpolation
from femamg.fem.spaces.space import Space
from femamg.kernels.runtime.threads import using_threads
from femamg.mesh import box_mesh, refine

every_cell = pytest.mark.parametrize("cell_type", CELL_TYPES)
every_problem = pytest.mark.parametrize("problem", PROBLEMS)


@every_cell
@every_problem
def test_first_order_convergence(cell_type, problem):
    exact, source = manufactured(problem, beta=0.01)
    coarse = distorted(cell_type, 8 if cell_type in CELL_TYPES[:2] else 4)
    errors = [
        direct(assemble(mesh, problem, source=source, dirichlet=exact)).l2_error(exact)
        for mesh in (coarse, refine(coarse))
    ]
    assert 0.9 < np.log2(errors[0] / errors[1]) < 1.2


@every_cell
@every_problem
def test_periodic_convergence(cell_type, problem):
    exact, source = manufactured(problem, beta=1, k=2 * np.pi)
    coarse = distorted(cell_type, 8 if cell_type in CELL_TYPES[:2] else 3, periodic=True)
    systems = [assemble(m, problem, beta=1, source=source) for m in (coarse, refine(coarse))]
    errors = [direct(system).l2_error(exact) for system in systems]
    assert errors[1] < 0.62 * errors[0]
    assert systems[0].coordinates is None


@every_cell
@every_problem
@pytest.mark.parametrize("periodic", [False, True])
def test_stiffness_annihilates_the_incidence_matrix(cell_type, problem, periodic):
    mesh = distorted(cell_type, 3, periodic=periodic)
    system = assemble(mesh, problem, alpha=lambda x: 1 + x[0], beta=0, natural="all")
    N = system.G if system.C is None else system.C
    assert set(N.data) == {-1, 1}
    assert abs(system.A @ N).max() < 1e-13 * abs(system.A).max()
    assert abs(system.A - system.A.T).max() == 0
    if system.C is not None:
        assert abs(system.C @ system.G).max() == 0


@every_cell
@every_problem
def test_constants_are_exact_for_coefficients_by_region(cell_type, problem):
    mesh = distorted(cell_type, 3).with_region("left", lambda x: x[0] < 0.5)
    u = np.array([1.0, -2.0, 3j][-mesh.dimension :])
    beta = {"left": lambda x: 2j + x[0], None: -0.5}
    source = {"left": lambda x: [(2j + x[0]) * c for c in u], None: -0.5 * u}
    field = direct(assemble(mesh, problem, {"left": 7}, beta, source, dirichlet=u))
    values, derivatives = field.at_midpoints()
    assert abs(values - u).max() < 1e-10
    assert abs(derivatives).max() < 1e-10


@every_cell
@every_problem
def test_curl_and_divergence_have_the_right_sign(cell_type, problem):
    mesh = shuffled(box_mesh(cell_type, 2), seed=1)
    system = assemble(mesh, problem, natural="all")

    def linear(x):
        return x if problem == "grad-div" else np.array([-x[1], x[0], 0 * x[0]][: len(x)])

    _, derivatives = system.field(system.space.interpolate(linear)).at_midpoints()
    curl = 2 if mesh.dimension == 2 else [0, 0, 2]
    assert abs(derivatives - (mesh.dimension if problem == "grad-div" else curl)).max() < 1e-12


@every_cell
@every_problem
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_numbering_orientation_and_units_change_nothing(cell_type, problem, scale):
    mesh = distorted(cell_type, 3)
    other = shuffled(mesh, seed=5)
    other = other.replace(points=scale * other.points)
    u = [1.0, 2.0, 3.0][: mesh.dimension]
    fields = [
        direct(assemble(m, problem, s**2, 1.0, lambda x, s=s: x[::-1] / s, u, natural="x_max"))
        for m, s in ((mesh, 1), (other, scale))
    ]
    assert np.allclose(fields[0].at_midpoints()[0], fields[1].at_midpoints()[0], atol=1e-9)


@every_problem
def test_natural_boundary(problem):
    # The curl, or the divergence, of u vanishes on x = 1, where u itself does not.
    axis = int(problem == "curl-curl")

    def exact(x):
        return np.roll([np.sin(np.pi * x[0] / 2), 0 * x[0]], axis, axis=0)

    def source(x):
        return (np.pi**2 / 4 + 1) * exact(x)

    mesh = distorted("triangle", 16)
    data = {"y_min": exact, "y_max": exact}
    errors = [
        direct(assemble(mesh, problem, 1, 1, source, data, natural)).l2_error(exact)
        for natural in ("x_max", ())
    ]
    assert errors[0] < 0.04 < 0.3 < errors[1]


def test_dirichlet_data_on_an_interior_surface():
    mesh = box_mesh("tetra", 4)
    faces = mesh.topology.facets
    sheet = faces[(mesh.points[faces, 0] == 0.5).all(axis=1)]
    mesh = mesh.replace(boundaries={"sheet": sheet})
    field = direct(assemble(mesh, "curl-curl", 1, 1, (0, 0, 2), {"sheet": (5, 0, 2)}, "all"))
    edges = mesh.points[mesh.topology.edges]
    on_sheet = (edges[..., 0] == 0.5).all(axis=1)
    assert np.allclose(field.dofs[on_sheet], 2 * (edges[:, 1, 2] - edges[:, 0, 2])[on_sheet])
    assert field.l2_error((0, 0, 2)) < 1e-10
    assert len(assemble(mesh, dirichlet={"sheet": 0}, natural="all").b) == (~on_sheet).sum()


@every_cell
@every_problem
@pytest.mark.parametrize("periodic", [False, True])
def test_galerkin_product_is_the_coarse_matrix(cell_type, problem, periodic):
    mesh = distorted(cell_type, 3, periodic=periodic)
    if cell_type == "quad":  # quadrature is exact only on parallelograms
        mesh = shuffled(box_mesh("quad", 3, (1, 2), periodic), seed=0)
    coarse, fine = (assemble(m, problem, beta=3) for m in (mesh, refine(mesh)))
    P = geometric_interpolation(coarse, fine)
    assert abs(P.T @ fine.A @ P - coarse.A).max() < 1e-11 * abs(coarse.A).max()


@every_cell
def test_interpolations_commute_with_the_gradient(cell_type):
    coarse = distorted(cell_type, 2)
    fine = refine(coarse)
    nodal, edge = (
        geometric_interpolation(Space(coarse, family), Space(fine, family))
        for family in ("nodal", "edge")
    )
    assert np.allclose(nodal @ coarse.points, fine.points)
    assert abs(edge @ coarse.topology.gradient() - fine.topology.gradient() @ nodal).max() < 1e-12


def test_chunks_add_up():
    mesh = box_mesh("triangle", 60)
    halves = np.array_split(np.random.default_rng(0).permutation(7200), 2)
    A = assemble(mesh, beta=1).A
    parts = [assemble(mesh, alpha=0.5, beta=np.isin(np.arange(7200), half)).A for half in halves]
    assert A.has_canonical_format
    assert abs(A - sum(parts)).max() < 1e-9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": "curl"}, "choose from curl-curl, grad-div"),
        ({"alpha": 0}, "alpha must be positive"),
        ({"alpha": lambda x: x[0] - 0.5}, "alpha must be positive"),
        ({"beta": np.nan}, "beta is NaN"),
        ({"beta": "1"}, "numbers"),
        ({"beta": lambda x: np.emath.sqrt(0.9 - x[0])}, "complex at some points only"),
        ({"beta": {"coil": 1}}, "unknown region 'coil'"),
        ({"source": (1, 2, 3)}, "2 components on this mesh, not 3"),
        ({"source": lambda x: x[0]}, "2 components on this mesh, not 1"),
        ({"source": lambda x: [np.log(x[0] - 0.5), 0]}, "source is NaN or infinite at"),
        ({"natural": "top"}, "x_min, x_max"),
        ({"natural": "x_min", "dirichlet": {"x_min": 0}}, "both natural and Dirichlet"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        assemble(box_mesh("quad", 4), **arguments)


@pytest.mark.parametrize("order", [1, 2])
def test_threads_assemble_the_same_matrix_bit_for_bit(order):
    def matrix(count):
        with using_threads(count):
            return assemble(box_mesh("tetra", 22 // order), order=order).A

    one, three = matrix(1), matrix(3)
    for part in ("indptr", "indices", "data"):
        assert np.array_equal(getattr(one, part), getattr(three, part))


def test_the_default_load_and_the_integrals_do_not_depend_on_the_threads():
    mesh, found = box_mesh("triangle", 220).with_region("left", lambda x: x[0] < 0.3), []
    for count in (1, 3):
        with using_threads(count):
            system = assemble(mesh, "curl-curl", {None: 1.0, "left": 5.0}, 0.1)
            found.append((system.b, system.integrals(system.field(system.b))))
    assert np.array_equal(found[0][0], found[1][0])
    assert np.array(list(found[0][1].values())) == pytest.approx(
        np.array(list(found[1][1].values())), rel=1e-12
    )
    assert found[1][1]["all"].volume == pytest.approx(1.0)
