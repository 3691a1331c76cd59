"""A small hierarchy of every kind, for the tests that all of them must pass."""

import numpy as np
import scipy.sparse as sp
from simplex_elements import nodal_system
from solver_cases import solver_of, system_of
from stokes_cases import cavity

import femamg
from femamg import paper
from femamg.fem import assemble, geometric_solver
from femamg.fem.darcy import assemble_darcy
from femamg.fem.stokes import assemble_stokes
from femamg.mesh import box_mesh, refine
from femamg.paper import stokes as paper_stokes


def definite(cell_type, problem, n, method, beta=1.0, **options):
    system = system_of(cell_type, problem, n, beta=beta)
    return solver_of(system, method, **options)


def thin_duct():
    return solver_of(assemble(box_mesh("tetra", [24, 2, 2], [12, 1, 1]), "grad-div"), "nodal")


def second_order():
    return solver_of(assemble(box_mesh("triangle", 12), beta=1.0, order=2), "nodal")


def nodal_basis():
    K, M, G, _, _ = nodal_system(box_mesh("triangle", 10), 1, 2)
    return femamg.solver(K + M, G)


def laplacian():
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=(-1, 0, 1), shape=(30, 30))
    return femamg.solver(sp.kronsum(line, line))


def geometric():
    mesh = box_mesh("triangle", 16)
    return geometric_solver(assemble(refine(mesh), beta=1.0), [mesh])


def two_grid():
    system = system_of("triangle", "curl-curl", 16, beta=1.0)
    return paper.two_grid(system.A, system.G)


def stokes(cell_type, n, height=1.0, **options):
    mesh = box_mesh(cell_type, n)
    s = cavity(mesh.replace(points=mesh.points * [1.0, height]), **options)
    return femamg.stokes_solver(s.A, s.B, uniform_flows=s.uniform_flows)


def mac_in_3d():
    s = cavity(box_mesh("hexahedron", 8))
    return femamg.stokes_solver(s.A, s.B, uniform_flows=s.uniform_flows)


def stokes_two_grid():
    system = assemble_stokes(box_mesh("quad", 8))
    return paper_stokes.two_grid(system.A, system.B)


def darcy(with_cells):
    s = assemble_darcy(box_mesh("triangle", 16), natural={"x_min": 1.0, "x_max": 0.0})
    return femamg.darcy_solver(s.A, s.B, cells=s.cells if with_cells else None)


HIERARCHIES = {
    "nodal edges": lambda: definite("triangle", "curl-curl", 24, "nodal"),
    "nodal factored": lambda: definite("triangle", "curl-curl", 48, "nodal"),
    "nodal faces": lambda: definite("tetra", "grad-div", 5, "nodal"),
    "nodal complex": lambda: definite("triangle", "curl-curl", 24, "nodal", 1j),
    "auxiliary edges": lambda: definite("tetra", "curl-curl", 6, "auxiliary"),
    "auxiliary faces": lambda: definite("tetra", "grad-div", 5, "auxiliary"),
    "thin duct": thin_duct,
    "schwarz": lambda: definite("triangle", "curl-curl", 16, "nodal", smoother="symmetric-schwarz"),
    "second order": second_order,
    "nodal basis": nodal_basis,
    "waves": lambda: definite("triangle", "curl-curl", 32, "nodal", -60.0),
    "classical": laplacian,
    "geometric": geometric,
    "two-grid": two_grid,
    "stokes mac": lambda: stokes("quad", 40, 0.01),
    "stokes mac 3d": mac_in_3d,
    "stokes edges": lambda: stokes("triangle", 16),
    "stokes flat": lambda: stokes("triangle", 16, 0.1),
    "stokes taylor-hood": lambda: stokes("triangle", 10, order=2),
    "darcy": lambda: darcy(False),
    "darcy by cells": lambda: darcy(True),
    "stokes two-grid": stokes_two_grid,
}


def right_hand_side(ml):
    """One in the range of A."""
    A = ml.levels[0].A
    return A @ np.random.default_rng(0).standard_normal(A.shape[0])
