"""Four coarsenings of one triangle mesh, each with the error that compatible relaxation leaves.

python demos/paper_coarsening.py [curl-curl|grad-div] [figure.png]
"""

import sys

from femamg import paper
from femamg.fem import assemble
from femamg.mesh import box_mesh, refine
from femamg.plots.coarsening import draw_coarsening
from femamg.plots.figures import new_figure, save_figure


def main(problem="curl-curl", path="paper_coarsening.png", cells=14):
    coarse = box_mesh("triangle", cells // 2)
    system = assemble(refine(coarse), problem)
    A, G = system.A, system.G
    coarsenings = {
        "refinement": paper.refinement_variables(A, G, len(coarse.points)),
        "Algorithm 2": paper.algebraic_variables(A, G),
        "pattern II": paper.star_variables(A, G),
        "adaptive": paper.adaptive_variables(A, G),
    }
    figure, panels = new_figure(2, 2)
    rates = {}
    for axes, (name, variables) in zip(panels, coarsenings.items(), strict=True):
        rates[name], error = paper.compatible_relaxation(A, G, variables, sweeps=40)
        draw_coarsening(axes, system, variables, error)
        axes.set_title(f"{name}: habituated CR rate {rates[name]:.2f}")
        print(axes.get_title())
    figure.supxlabel(
        "black: coarse nodes    red: paths    green: added unknowns    "
        "grey: interior edges    blue: error left",
        fontsize="medium",
    )
    save_figure(figure, path)
    return rates


if __name__ == "__main__":
    main(*sys.argv[1:])
