"""Rings along jagged interfaces: where they are, and what they save."""

import numpy as np
import pytest
from solver_cases import iterations, jagged_sheets, random_vector, solver_of, system_of

from femamg.multigrid.algebra.incidence import Complex
from femamg.multigrid.algebra.sparse import Matrix
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.smoothers.gauss_seidel import GaussSeidel
from femamg.multigrid.smoothers.rings import ring_nodes, with_rings


def cells_of(system):
    G = Matrix.from_scipy(system.G)
    return Complex(G.rows.indices.reshape(-1, 2), G.shape[1])


def test_rings_are_those_of_a_plain_search():
    cells = cells_of(system_of("tetra", "curl-curl", n=5))
    d = np.random.default_rng(0).choice([0.0, 1.0, 30.0, 900.0], len(cells.ends))
    size, is_edge = np.zeros((2, cells.n_nodes, cells.n_nodes))
    for a, b in (cells.ends.T, cells.ends.T[::-1]):
        size[a, b], is_edge[a, b] = d, 1.0
    both_sides = np.minimum(size[:, None], size[None]).max(axis=2)
    expected, covered = [], set()
    for a in np.flatnonzero(((size > 0) & (both_sides > 50 * size)).any(axis=1)):
        if a not in covered:
            expected.append({a, *np.flatnonzero(is_edge[a])})
            covered |= expected[-1]
    indptr, indices, _ = ring_nodes(cells, d).rows
    assert len(expected) > 10 and list(map(set, np.split(indices, indptr[1:-1]))) == expected


@pytest.mark.parametrize("domain", ["box", "gap", "tunnel"])
def test_dirichlet_walls_get_no_rings(domain):
    s = system_of("tetra", "grad-div", domain=domain)
    edges = cells_of(s)
    cells = Complex(edges.ends, edges.n_nodes, Matrix.from_scipy(s.C))
    A_e, A = (SymmetricMatrix.from_scipy(M) for M in (s.C.T @ s.A @ s.C, s.A))
    sweep = GaussSeidel(A_e)
    assert with_rings(sweep, A_e, cells, 1e-16) is not sweep
    assert with_rings(sweep, A_e, cells, 1e-16, A) is sweep


@pytest.mark.parametrize("phase", [1.0, 1j])
@pytest.mark.parametrize(("method", "most"), [("nodal", 35), ("auxiliary", 55)])
@pytest.mark.parametrize("problem", ["curl-curl", "grad-div"])
def test_jagged_sheets(problem, method, most, phase):
    """Without rings, `nodal` takes 51 to 69 and `auxiliary` 82 to 141."""
    s = jagged_sheets(problem, phase)
    assert iterations(solver_of(s, method), s.A, s.A @ random_vector(s.A)) <= most
