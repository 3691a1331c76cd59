"""The paper's claim that paths along a refinement give the re-discretized coarse matrix.

python demos/paper_rediscretization.py [curl-curl|grad-div] [mesh of triangles or quads]
"""

import sys
from pathlib import Path

import scipy.sparse as sp

from femamg import paper
from femamg.fem import assemble, geometric_interpolation
from femamg.mesh import read_mesh, refine

L_SHAPE = Path(__file__).parents[1] / "meshes" / "l_shape.msh"


def distances(mesh, problem, beta):
    """The largest entry of P - P_geometric, and of P'AP - A_coarse relative to the diagonal."""
    coarse, fine = assemble(mesh, problem, beta=beta), assemble(refine(mesh), problem, beta=beta)
    variables = paper.refinement_variables(fine.A, fine.G, mesh.topology.n_vertices)
    geometric = geometric_interpolation(coarse, fine)
    # R P = I, so R P_geometric holds the order, signs and scales of the coarse unknowns.
    P = paper.ideal_interpolation(fine.A, variables) @ (variables.R @ geometric)
    scale = sp.diags_array(coarse.A.diagonal() ** -0.5)
    return abs(P - geometric).max(), abs(scale @ (P.T @ fine.A @ P - coarse.A) @ scale).max()


def main(problem="curl-curl", path=L_SHAPE):
    mesh = read_mesh(path)
    table = {beta: distances(mesh, problem, beta) for beta in (1.0, 0.01, 0.0001)}
    for beta, (in_P, in_A) in table.items():
        print(f"beta {beta:<8} P differs by {in_P:.1e}, and P'AP by {in_A:.1e}")
    return table


if __name__ == "__main__":
    main(*sys.argv[1:])
