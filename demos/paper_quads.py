"""The paper's figure for periodic quadrilaterals: two-grid rates against size.

python demos/paper_quads.py [curl-curl|grad-div] [figure.png]
"""

import sys

from femamg import paper
from femamg.fem import assemble
from femamg.mesh import box_mesh
from femamg.plots.coarsening import draw_curves
from femamg.plots.figures import new_figure, save_figure


def rates(A, G):
    variables = paper.algebraic_variables(A, G)
    interpolations = {
        "Algorithm 2": paper.ideal_interpolation(A, variables),
        "optimal": paper.optimal_interpolation(A, G, variables.R.shape[0]),
        "classical ideal": paper.ideal_interpolation(A, paper.classical_variables(A)),
    }
    row = {name: paper.two_grid_rate(paper.two_grid(A, G, P)) for name, P in interpolations.items()}
    return row | {"habituated CR": paper.compatible_relaxation(A, G, variables).rate}


def main(problem="curl-curl", path="paper_quads.png", cells=(8, 16, 24, 32)):
    systems = [assemble(box_mesh("quad", n, periodic=True), problem) for n in cells]
    rows = [rates(system.A, system.G) for system in systems]
    sizes = [len(system.b) for system in systems]
    curves = {name: [row[name] for row in rows] for name in rows[0]}
    print(f"{'unknowns':16}", *(f"{size:6}" for size in sizes))
    for name, values in curves.items():
        print(f"{name:16}", *(f"{value:6.3f}" for value in values))
    figure, (axes,) = new_figure(1)
    draw_curves(axes, sizes, curves, f"{problem}, periodic quads: two-grid rate")
    axes.set_ylim(0.0, 1.05)
    save_figure(figure, path)
    return curves


if __name__ == "__main__":
    main(*sys.argv[1:])
