"""The claims of the paper that have no figure.

python demos/paper_claims.py [curl-curl|grad-div]
"""

import sys

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from femamg import paper
from femamg.fem import assemble
from femamg.mesh import box_mesh, refine


def published_sets(problem):
    """How many of the interior vertices Algorithm 1, to the letter, finds a vector for."""
    for cell_type, cells, interior in ("quad", 6, 25), ("triangle", 6, 25), ("tetra", 3, 8):
        A = assemble(box_mesh(cell_type, cells), "curl-curl" if cell_type == "tetra" else problem).A
        for m in 2, 3:
            found = paper.published_near_kernel(A, m, 1e-3).shape[1]
            yield f"{cell_type}, m = {m}: vectors for {interior} vertices", found


def refined_triangles(problem, beta=0.01):
    coarse = box_mesh("triangle", 8)
    system = assemble(refine(coarse), problem, beta=beta)
    return system.A, system.G, paper.refinement_variables(system.A, system.G, len(coarse.points))


def rate(A, G, variables):
    return paper.two_grid_rate(paper.two_grid(A, G, paper.ideal_interpolation(A, variables)))


def complete_ideal(name, A, variables):
    """How far P is from the ideal P whose fine variables include S_E."""
    S, tentative = sp.hstack([variables.S, variables.S_E]).toarray(), variables.R.T.toarray()
    complete = tentative - S @ np.linalg.solve(S.T @ A @ S, S.T @ A @ tentative)
    P = paper.ideal_interpolation(A, variables).toarray()
    angle = scipy.linalg.subspace_angles(P, complete).max()
    yield f"{name}: degrees to the complete ideal P", np.degrees(angle)
    energies = [np.vdot(X, A @ X) for X in (P - complete, P)]
    yield f"{name}: relative energy of the difference", energies[0] / energies[1]


def claims(problem):
    yield from published_sets(problem)
    A, G, variables = refined_triangles(problem)
    P = paper.ideal_interpolation(A, variables)
    yield "rate", rate(A, G, variables)
    yield "rate with S_E coarse", rate(A, G, variables.with_differences())
    yield "1 - 1/K, best R", 1 - 1 / paper.measure(A, G, P)
    yield "1 - 1/K(PR)", 1 - 1 / paper.measure(A, G, P, variables.R)
    for kind in "primary", "S", "habituated":
        yield f"{kind} CR", paper.compatible_relaxation(A, G, variables, kind).rate
    for beta in 1e-4, 1.0:
        yield f"rate at beta = {beta}", rate(*refined_triangles(problem, beta))
    yield from complete_ideal("triangles", A, variables)
    quads = assemble(box_mesh("quad", 12, periodic=True), problem)
    variables = paper.algebraic_variables(quads.A, quads.G)
    yield from complete_ideal("quads", quads.A, variables)


def main(problem="curl-curl"):
    table = dict(claims(problem))
    for name, value in table.items():
        print(f"{name:45}{value:.3g}")
    return table


if __name__ == "__main__":
    main(*sys.argv[1:])
