"""The paper's two figures for triangles with a Dirichlet boundary: rates, and steps of PCG.

python demos/paper_triangles.py [curl-curl|grad-div] [figure.png]
"""

import sys
from collections import defaultdict

import numpy as np
from scipy.sparse.linalg import cg

from femamg import paper
from femamg.fem import assemble, geometric_interpolation
from femamg.mesh import box_mesh, refine
from femamg.plots.coarsening import draw_curves
from femamg.plots.figures import new_figure, save_figure


def measure(problem, cells):
    """Yield (quantity, method, value) for a square of this many cells across."""
    coarse = assemble(box_mesh("triangle", cells // 2), problem)
    fine = assemble(refine(coarse.mesh), problem)
    A, G, b = fine.A, fine.G, np.random.default_rng(0).standard_normal(len(fine.b))
    variables = {
        "Algorithm 2": paper.algebraic_variables(A, G),
        "boundary nodes": paper.algebraic_variables(A, G, boundary_nodes=True),
        "pattern II": paper.star_variables(A, G),
        "adaptive": paper.adaptive_variables(A, G),
        "classical ideal": paper.classical_variables(A),
    }
    interpolations = {name: paper.ideal_interpolation(A, v) for name, v in variables.items()}
    yield "size", "unknowns", len(b)
    for name, P in (interpolations | {"geometric": geometric_interpolation(coarse, fine)}).items():
        hierarchy = paper.two_grid(A, G, P)
        yield "rate", name, paper.two_grid_rate(hierarchy)
        yield "steps", name, hierarchy.solve(b, rtol=1e-6, maxiter=2000).iterations
        yield "coarse/fine", name, P.shape[1] / P.shape[0]
    yield "rate", "habituated CR", paper.compatible_relaxation(A, G, variables["Algorithm 2"]).rate
    steps = []
    cg(A, b, rtol=1e-6, maxiter=100 * len(b), callback=lambda x: steps.append(None))
    yield "steps", "plain CG", len(steps)


def main(problem="curl-curl", path="paper_triangles.png", cells=(8, 16, 32, 48)):
    table = defaultdict(lambda: defaultdict(list))
    for n in cells:
        for quantity, name, value in measure(problem, n):
            table[quantity][name].append(value)
    for quantity, curves in table.items():
        for name, values in curves.items():
            print(f"{quantity:12}{name:16}", *(f"{round(value, 3):6}" for value in values))
    figure, (left, right) = new_figure(2)
    sizes = table["size"]["unknowns"]
    draw_curves(left, sizes, table["rate"], f"{problem}, triangles: two-grid rate")
    draw_curves(right, sizes, table["steps"], "CG steps to 1e-6")
    right.set_yscale("log")
    save_figure(figure, path)
    return table


if __name__ == "__main__":
    main(*sys.argv[1:])
