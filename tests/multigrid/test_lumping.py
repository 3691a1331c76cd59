"""The stand-in for A G, against A G itself."""

from importlib import import_module

import numpy as np
import pytest
import scipy.sparse as sp
from solver_cases import random_vector

import femamg
from femamg.fem import assemble
from femamg.kernels.runtime import threads
from femamg.mesh import Mesh, box_mesh
from femamg.multigrid.algebra.lumping import lumped_product
from femamg.multigrid.algebra.near_kernel_space import NearKernelSpace
from femamg.multigrid.inputs.matrix import system_matrix
from femamg.multigrid.inputs.structure import prepared_system


def with_conductor(cell_type, n, height=1.0, beta=1e-3):
    mesh = box_mesh(cell_type, n)
    x = mesh.points + 0.03 * np.sin(2 * np.pi * mesh.points).prod(axis=1, keepdims=True)
    x[:, -1] *= height
    return assemble(Mesh(x, mesh.cells, cell_type), beta=lambda x: np.where(x[0] < 0.2, 1e3, beta))


def space_of(s):
    prepared = prepared_system(system_matrix(s.A), s.G, None, None)
    whole = prepared.source.renumbered(prepared.numbering.order)
    return NearKernelSpace(prepared.half, prepared.cells.G, whole=whole)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(("cell_type", "n"), [("triangle", 20), ("tetra", 14)])
def test_it_is_exact_on_gradients_and_in_the_columns_of_walls_and_conductors(
    cell_type, n, count, monkeypatch
):
    monkeypatch.setattr(threads, "WORK_PER_THREAD", 100)
    with threads.using_threads(count):
        space = space_of(with_conductor(cell_type, n))
        lumped = lumped_product(space).to_scipy()
    A, G = space.A.to_scipy(), space.N.to_scipy()
    exact, energies = A @ G, space.A_N.diagonal
    relative = (lumped - exact) @ sp.diags_array(1 / energies)
    is_stiff = energies > 1e-3 * A.diagonal().min()
    assert abs(G.T @ relative).max() < 1e-6
    assert abs(relative[:, is_stiff]).max() < 1e-12 < 1e-2 < abs(relative).max()
    assert lumped[:, ~is_stiff].nnz == G[:, ~is_stiff].nnz


@pytest.mark.parametrize(
    ("cell_type", "beta"), [("quad", 1e-3), ("triangle", 1e3), ("triangle", 1e-3j)]
)
def test_it_is_the_product_itself_where_lumping_does_not_serve(cell_type, beta):
    space = space_of(with_conductor(cell_type, 20, beta=beta))
    assert lumped_product(space) is space.AN


@pytest.mark.parametrize("beta", [0.0, 1e-2])
@pytest.mark.parametrize("height", [1.0, 0.01])
def test_it_costs_no_iteration(height, beta, monkeypatch):
    s = with_conductor("tetra", 14, height, beta)
    b, space = s.A @ random_vector(s.A), space_of(s)
    assert lumped_product(space).rows.nnz < 0.7 * space.AN.rows.nnz
    lumped = femamg.solver(s.A, s.G).solve(b)
    nodal = import_module("femamg.multigrid.methods.nodal")
    monkeypatch.setattr(nodal, "lumped_product", lambda space: space.AN)
    assert lumped.converged and lumped.iterations <= femamg.solver(s.A, s.G).solve(b).iterations
