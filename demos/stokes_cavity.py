"""The lid-driven cavity, by the MAC scheme.

python demos/stokes_cavity.py [figure.png] [cells along a side]
"""

import sys

import numpy as np

import femamg
from femamg.fem.stokes import assemble_stokes
from femamg.mesh import box_mesh
from femamg.plots.figures import new_figure, save_figure
from femamg.plots.flow import draw_flow


def main(path="stokes_cavity.png", n=128):
    n = int(n)
    mesh = box_mesh("quad", n)
    system = assemble_stokes(mesh, dirichlet={"y_max": [1.0, 0.0]})
    result = femamg.stokes_solver(system.A, system.B).solve(system.b)
    fields = system.flow(result.x).cell_data()

    u, y = fields["velocity"][n // 2 :: n, 0], (np.arange(n) + 0.5) / n
    eddy = np.interp(0.0, u[u.argmin() :], y[u.argmin() :])
    print(f"{len(system.b):,} unknowns, {result.iterations} iterations; eddy at y = {eddy:.4f}")
    figure, panels = new_figure(2)
    draw_flow(panels, mesh, fields)
    save_figure(figure, path)
    return eddy


if __name__ == "__main__":
    main(*sys.argv[1:])
