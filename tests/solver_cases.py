"""Systems that the tests of the solver layer share."""

from functools import cache

import numpy as np
from fem_cases import distorted, without

import femamg
from femamg.fem import assemble
from femamg.mesh import box_mesh

# The three kinds of hierarchy, each at a size that gives three levels or more.
KINDS = [("triangle", "curl-curl"), ("tetra", "curl-curl"), ("tetra", "grad-div")]
ALL_KINDS = [*KINDS, ("quad", "grad-div"), ("hexahedron", "curl-curl"), ("hexahedron", "grad-div")]
SIZES = {"triangle": 48, "quad": 60, "tetra": 16, "hexahedron": 18}


def inside(x):
    return (abs(np.asarray(x) - 0.5) < 0.25).all(axis=0)


@cache
def mesh_of(cell_type, n=None, domain="box"):
    n = n or SIZES[cell_type]
    mesh = box_mesh(cell_type, n, periodic=True) if domain == "torus" else distorted(cell_type, n)
    holes = {
        "cavity": inside,
        "tunnel": lambda x: inside(x[:2]),
        "gap": lambda x: (abs(x - 0.5) < 0.5 - 1 / n).all(axis=0) & (x[-1] < 0.5),
    }
    if domain in holes:
        return without(box_mesh(cell_type, n), holes[domain])
    return mesh


@cache
def system_of(cell_type, problem, n=None, domain="box", alpha=1.0, beta=0.01, natural=()):
    """A pair of coefficients gives their values outside and inside a box in the middle."""
    mesh = mesh_of(cell_type, n, domain)
    middle = np.flatnonzero(inside(mesh.points[mesh.cells].mean(axis=1).T))
    alpha, beta = ({None: c[0], "in": c[1]} if isinstance(c, tuple) else c for c in (alpha, beta))
    return assemble(mesh.replace(regions={"in": middle}), problem, alpha, beta, natural=natural)


@cache
def jagged_sheets(problem, phase=1.0):
    """Soft and stiff sheets a cell or two thick, of the tetrahedra whose midpoints lie in them."""
    mesh = mesh_of("tetra")
    mesh = mesh.with_region("in", lambda x: abs(np.sin(5 * np.pi * ([1, 0.3, 0.4] @ x))) < 0.6)
    if problem == "grad-div":
        return assemble(mesh, problem, 1.0, {None: phase, "in": 1e-5 * phase})
    return assemble(mesh, problem, {None: 1.0, "in": 1e-5}, 1e-4 * phase)


def solver_of(system, method="nodal", **options):
    coordinates = None if method == "nodal" else system.coordinates
    return femamg.solver(
        system.A, system.G, C=system.C, coordinates=coordinates, method=method, **options
    )


def random_vector(A, seed=0):
    return np.random.default_rng(seed).standard_normal(A.shape[0])


def iterations(ml, A, b=None, rtol=1e-8):
    """Of a solve whose residual is checked here, independently."""
    b = random_vector(A) if b is None else b
    result = ml.solve(b, rtol=rtol)
    assert result.converged
    assert np.linalg.norm(b - A @ result.x) <= 1.001 * rtol * np.linalg.norm(b)
    return result.iterations


def duct(cell_type, across, length=300):
    return box_mesh(cell_type, [length, across, across], [1, across / length, across / length])


def grille(cell_type, holes):
    """Two cells thick, with holes by holes holes that are two cells wide and six apart."""
    n = 6 * holes
    plate = box_mesh(cell_type, [n, n, 2], [1, 1, 2 / n])
    return without(plate, lambda x: (abs(x[:2] * holes % 1 - 0.5) < 1 / 6).all(axis=0))
