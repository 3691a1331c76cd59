"""Flow past a cylinder in a channel, by edge velocities on triangles.

python demos/stokes_obstacle.py [figure.png] [refinements]
"""

import sys
from pathlib import Path

import numpy as np

import femamg
from femamg.fem.stokes import assemble_stokes
from femamg.mesh import read_mesh, refine
from femamg.plots.figures import new_figure, save_figure
from femamg.plots.flow import draw_flow


def main(path="stokes_obstacle.png", refinements=2):
    mesh = read_mesh(Path(__file__).parents[1] / "meshes" / "channel.msh")
    for _ in range(int(refinements)):
        mesh = refine(mesh)
    inflow = {"inlet": lambda x: [4 * x[1] * (1 - x[1]), 0]}
    system = assemble_stokes(mesh, dirichlet=inflow, natural="outlet")
    ml = femamg.stokes_solver(system.A, system.B, uniform_flows=system.uniform_flows)
    result = ml.solve(system.b)
    flow = system.flow(result.x)

    drop = np.median(flow.pressure[mesh.boundary("inlet")])
    ratio = drop / (8 * np.ptp(mesh.points[:, 0]))
    print(f"{len(system.b):,} unknowns, {result.iterations} iterations")
    print(f"pressure drop {drop:.1f}, or {ratio:.2f} times that of the empty channel")
    figure, panels = new_figure(1, 2)
    figure.set_size_inches(8, 6.4)
    draw_flow(panels, mesh, flow.cell_data())
    save_figure(figure, path)
    return ratio


if __name__ == "__main__":
    main(*sys.argv[1:])
