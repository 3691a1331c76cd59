"""The paper's two Stokes figures: two-grid rates on periodic MAC grids.

python demos/paper_stokes.py [figure.png]
"""

import sys
from functools import partial

from femamg.fem.stokes import assemble_stokes
from femamg.mesh import box_mesh
from femamg.paper import stokes
from femamg.plots.coarsening import draw_curves
from femamg.plots.figures import new_figure, save_figure

IDEAL = {"block P": stokes.block_interpolation, "global P": stokes.global_interpolation}
SPARSE = {
    "unsmoothed": stokes.sparse_interpolation,
    "smoothed": partial(stokes.sparse_interpolation, smoothed=True),
    "unsmoothed, diag.": partial(stokes.sparse_interpolation, diagonals=True),
    "smoothed, diag.": partial(stokes.sparse_interpolation, smoothed=True, diagonals=True),
}


def main(path="paper_stokes.png", cells=(8, 16, 24, 32)):
    systems = [assemble_stokes(box_mesh("quad", n, periodic=True)) for n in cells]
    sizes, rates = [len(s.b) for s in systems], {}
    print(f"{'unknowns':18}", *(f"{size:6}" for size in sizes), " complexity")
    for name, interpolation in (IDEAL | SPARSE).items():
        methods = [stokes.two_grid(s.A, s.B, interpolation(s.A, s.B)) for s in systems]
        rates[name] = [stokes.two_grid_rate(ml) for ml in methods]
        complexity = methods[-1].operator_complexity()
        print(f"{name:18}", *(f"{rate:6.3f}" for rate in rates[name]), f"{complexity:11.2f}")
    rates["CR"] = [stokes.compatible_relaxation(s.A, s.B).rate for s in systems]
    print(f"{'CR':18}", *(f"{rate:6.3f}" for rate in rates["CR"]))

    figure, (left, right) = new_figure(2)
    figure.set_figwidth(11)
    draw_curves(left, sizes, {name: rates[name] for name in (*IDEAL, "CR")}, "ideal P: rate")
    draw_curves(right, sizes, {name: rates[name] for name in SPARSE}, "sparse R': rate")
    for axes in (left, right):
        axes.set_ylim(0.0, 1.05)
    save_figure(figure, path)
    return rates


if __name__ == "__main__":
    main(*sys.argv[1:])
