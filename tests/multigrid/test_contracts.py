"""One test for each protocol, on every implementation that a hierarchy of any kind holds."""

import ast
import gc
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages
from types import FunctionType, ModuleType
from unittest import mock

import numpy as np
import pytest
from hierarchy_cases import HIERARCHIES, definite
from numba.core.dispatcher import Dispatcher

import femamg
from femamg import multigrid
from femamg.kernels.runtime.lanes import LANES
from femamg.multigrid.coarsening.vector_fields import POTENTIAL
from femamg.multigrid.krylov.inner import InnerSolver
from femamg.multigrid.levels import cycle
from femamg.multigrid.levels.building import Step
from femamg.multigrid.levels.level import Level
from femamg.multigrid.levels.sides import SideSpace
from femamg.multigrid.methods.auxiliary import VectorFieldStep
from femamg.multigrid.smoothers import SMOOTHERS

CODE = type, ModuleType, FunctionType, Dispatcher
every_kind = pytest.mark.parametrize("kind", HIERARCHIES)


for module in walk_packages(multigrid.__path__, "femamg.multigrid."):
    import_module(module.name)  # some steps are imported only when they are needed


def descendants(cls):
    return [found for child in cls.__subclasses__() for found in (child, *descendants(child))]


@cache
def built(kind):
    """All objects that the hierarchy holds, and each (step, coarsening, next step) of its setup."""
    steps, patches = [], []
    for cls in (cls for cls in descendants(Step) if "below" in vars(cls)):

        def below(self, coarsening, original=cls.below):
            steps.append((self, coarsening, original(self, coarsening)))
            return steps[-1][-1]

        patches.append(mock.patch.object(cls, "below", below))
    for patch in patches:
        patch.start()
    try:
        held = [HIERARCHIES[kind]()]
    finally:
        for patch in patches:
            patch.stop()
    seen = {id(held[0])}
    for item in held:
        for part in gc.get_referents(item):
            if id(part) not in seen and not isinstance(part, CODE):
                seen.add(id(part))
                held.append(part)
    return held, steps


def parts(kind, cls):
    return [part for part in built(kind)[0] if type(part) is cls]


def randoms(like, count):
    rng = np.random.default_rng(0)
    return [rng.standard_normal(like.shape).astype(like.dtype) for _ in range(count)]


def assert_close(a, b, tolerance=1e-9):
    assert np.linalg.norm(np.ravel(a) - np.ravel(b)) <= tolerance * np.linalg.norm(np.ravel(b))


def assert_adjoint(u, Mu, v, Nv):
    """v'(M u) = u'(N v)"""
    size = np.linalg.norm(v) * np.linalg.norm(Mu)
    assert abs(np.sum(v * Mu) - np.sum(u * Nv)) <= 1e-7 * size


def image(function, b):
    """function(b, x), which must not read x or write b."""
    given, x = b.copy(), np.full_like(b, np.nan)
    function(given, x)
    assert np.array_equal(given, b) and np.isfinite(x).all()
    return x


def check_linear_with_transpose(M, transposed, like):
    u, v = randoms(like, 2)
    Mu, Mv = image(M, u), image(M, v)
    assert_close(image(M, u + 2 * v), Mu + 2 * Mv, 1e-6)
    assert np.array_equal(image(M, u), Mu)
    assert_adjoint(u, Mu, v, image(transposed, v))


def check_smoother(smoother, A):
    """On the range of A, since a sweep passes over rows that are zero."""
    b, v, x0 = randoms(A.vector(), 3)
    b, v = (image(A.apply, u) / abs(A.to_scipy()).max() for u in (b, v))
    Sb, r = np.full_like(b, np.nan), np.full_like(b, np.nan)
    smoother.start(b, Sb, r)
    assert_close(r + image(A.apply, Sb), b)

    x, r = x0.copy(), b.copy()  # b is the residual of x0 for the right-hand side b + A x0
    smoother.presmooth(x, r)
    assert_close(x, x0 + Sb)
    assert_close(r + image(A.apply, Sb), b, 1e-7)

    from_zero, x = A.vector(), x0.copy()
    smoother.postsmooth(from_zero, v)
    assert_adjoint(b, Sb, v, from_zero)
    smoother.postsmooth(x, v + image(A.apply, x0))
    assert_close(image(A.apply, x), image(A.apply, x0 + from_zero))


@every_kind
def test_operator(kind):
    operators = [level.operator for level in parts(kind, Level)]
    for A in operators + [side.A for side in parts(kind, SideSpace)]:
        (x,), matrix = randoms(A.vector(), 1), A.to_scipy()
        assert not A.vector().any() and matrix.shape == (A.size, A.size) == (x.size, x.size)
        assert_close(image(A.apply, x), matrix @ x.ravel())
        assert A.nnz > 0
    assert operators


@every_kind
def test_transfer(kind):
    pairs = [
        (coarsening.P, step.A.vector(), lower.A.vector())
        for step, coarsening, lower in built(kind)[1]
    ]
    for ml in parts(kind, femamg.Hierarchy):
        for level, lower in zip(ml.levels, ml.levels[1:], strict=False):
            if level.coarsening:
                pairs.append((level.coarsening.P, level.operator.vector(), lower.operator.vector()))
            if type(level.side) is SideSpace:
                pairs.append((level.side.P, level.operator.vector(), level.side.A.vector()))
    for P, fine, coarse in pairs:
        (y,), (x,), matrix = randoms(fine, 1), randoms(coarse, 1), P.to_scipy()
        assert P.shape == (len(y), len(x))
        added, restricted = y.copy(), np.full_like(x, np.nan)
        P.add_product(x, added, -2.0)
        P.transposed_product(y, restricted)
        assert_close(added, y.ravel() - 2 * (matrix @ x.ravel()))
        assert_close(restricted, matrix.T @ y.ravel())
    assert pairs


@every_kind
def test_smoother(kind):
    levels = [level for level in parts(kind, Level) if level.smoother]
    for level in levels:
        check_smoother(level.smoother, level.operator)
    assert levels


@pytest.mark.parametrize("name", SMOOTHERS)
def test_smoother_by_name_lowers_the_energy(name):
    level = definite("triangle", "curl-curl", 12, "nodal", smoother=name).levels[0]
    A, (error,) = level.operator, randoms(level.operator.vector(), 1)
    check_smoother(level.smoother, A)
    before = error @ image(A.apply, error)
    level.smoother.postsmooth(error, A.vector())
    assert error @ image(A.apply, error) < 0.6 * before


@every_kind
def test_approximate_inverse(kind):
    pairs = [(level.solver, level.operator) for level in parts(kind, Level) if level.solver]
    pairs += [(side.solver, side.A) for side in parts(kind, SideSpace)]
    for M, A in pairs:
        check_linear_with_transpose(M, M, A.vector())
        b = image(A.apply, *randoms(A.vector(), 1))
        assert_close(image(A.apply, image(M, b)), b, 0.9)
    assert pairs


@every_kind
def test_preconditioner(kind):
    solvers = parts(kind, InnerSolver)
    for inner in solvers:
        check_linear_with_transpose(inner._M, inner._M.transposed, inner.finest.operator.vector())
    assert solvers


@pytest.mark.parametrize("kind", [kind for kind in HIERARCHIES if kind != "stokes two-grid"])
def test_step(kind):
    """The matrix below is P'AP, lane by lane, and follows from the coarsening alone.

    The potentials of `auxiliary` are stiffer on walls: test_walls.py has those.
    """
    steps = built(kind)[1]
    for step, coarsening, lower in steps:
        P, below = coarsening.P.to_scipy(), lower.A.to_scipy()
        galerkin = P.T @ step.A.to_scipy() @ P
        rows, columns = below.tocoo().coords
        is_plain = (rows % LANES != POTENTIAL) | (not isinstance(step, VectorFieldStep))
        assert_close(below.data[is_plain], galerkin[rows[is_plain], columns[is_plain]], 1e-5)
        assert_close(step.below(coarsening).A.to_scipy().data, below.data)
    assert steps


def test_these_hierarchies_hold_every_implementation():
    """A new one needs a case in hierarchy_cases.py. tests/petsc covers the distributed ones."""
    marks = {"presmooth", "transposed_product", "below", "vector", "__call__(self, b, x)"}
    defined, root = set(), Path(femamg.__file__).parent
    for path in (
        p for layer in ("multigrid", "paper", "fem") for p in (root / layer).rglob("*.py")
    ):
        for node in ast.parse(path.read_bytes()).body:
            if isinstance(node, ast.ClassDef) and not {"Protocol", "ABC"} & set(
                map(ast.unparse, node.bases)
            ):
                for method in (m for m in node.body if isinstance(m, ast.FunctionDef)):
                    call = f"{method.name}({', '.join(a.arg for a in method.args.args)})"
                    defined |= {node.name} if {method.name, call} & marks else set()
    found = [*definite("triangle", "curl-curl", 12, "nodal", smoother="jacobi").levels[:1]]
    found = [found[0].smoother, cycle._Done()]  # test_many_solves.py covers the opened cycle
    for held, steps in map(built, HIERARCHIES):
        found += held + [step for step, _, _ in steps]
    missing = defined - {cls.__name__ for item in found for cls in type(item).__mro__}
    assert not missing
