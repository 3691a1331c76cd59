"""Error against time on the conducting sphere, at both orders.

    python benchmarks/sphere_orders.py [--plot FILE.png] [--first SIZE...] [--second SIZE...]

The problem is that of demos/eddy_current_sphere.py, on Gmsh meshes of the given cell sizes. The
time runs from reading the mesh file to the gauged field. The error is that of the potential, in
the L2 norm over the whole domain. A time to 1% that lies beyond the runs is extrapolated along the
last two, and marked so.
"""

import argparse
import runpy
import tempfile
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import femamg
from femamg.fem import assemble
from femamg.mesh import read_mesh

ROOT = Path(__file__).parents[1]
SPHERE = runpy.run_path(str(ROOT / "demos" / "eddy_current_sphere.py"))
EXACT, COIL = (SPHERE["round_the_axis"](SPHERE[name]) for name in ("potential", "winding"))
GOAL = 0.01


class Run(NamedTuple):
    unknowns: int
    iterations: int
    seconds: float
    error: float


def run(path: Path, order: int) -> Run:
    start = time.perf_counter()
    beta = {"conductor": SPHERE["BETA"], "air": 0}
    s = assemble(read_mesh(path), beta=beta, source={"air": COIL}, dirichlet=EXACT, order=order)
    result = femamg.solver(s.A, s.G, coordinates=s.coordinates).solve(s.b)
    field = s.field(result.x)
    seconds = time.perf_counter() - start
    if not result.converged:
        raise RuntimeError(f"order {order} on {path.name}: {result.reason}")
    return Run(len(s.b), result.iterations, seconds, field.l2_error(EXACT) / field.l2_error(0))


def time_to_goal(runs: list[Run]) -> tuple[float, bool]:
    """The time on the line through the two runs nearest to the goal, and whether they span it."""
    reached = next((i for i, r in enumerate(runs) if r.error <= GOAL), len(runs) - 1)
    a, b = runs[max(reached, 1) - 1], runs[max(reached, 1)]
    share = np.log(GOAL / a.error) / np.log(b.error / a.error)
    return a.seconds * (b.seconds / a.seconds) ** share, 0 <= share <= 1


def draw(path: str, runs: dict[int, list[Run]]) -> None:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for order, series in runs.items():
        seconds, errors = [r.seconds for r in series], [r.error for r in series]
        axes.loglog(seconds, errors, "o-", label=f"order {order}")
    axes.axhline(GOAL, color="grey", linestyle=":")
    axes.set(xlabel="seconds from mesh file to field", ylabel="relative L2 error of the potential")
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=float, nargs="+", default=[0.12, 0.07, 0.04, 0.025, 0.016])
    parser.add_argument("--second", type=float, nargs="+", default=[0.2, 0.12, 0.085, 0.06])
    parser.add_argument("--plot", default="sphere-orders.png")
    args = parser.parse_args()
    if min(len(args.first), len(args.second)) < 2:
        parser.error("each order needs two sizes or more")
    warnings.filterwarnings("ignore", ".*at order 1 the higher-order")
    generate = runpy.run_path(str(ROOT / "meshes" / "generate.py"))["sphere_in_air"]
    runs: dict[int, list[Run]] = {1: [], 2: []}
    print("order   size   unknowns  iterations  seconds   error")
    with tempfile.TemporaryDirectory() as folder:
        for order, sizes in ((1, args.first), (2, args.second)):
            for size in sorted(sizes, reverse=True):
                path = generate(Path(folder) / f"{order}-{size}.msh", size, True, order=order)
                if not runs[order]:
                    run(path, order)  # loads the kernels
                runs[order].append(r := run(path, order))
                print(
                    f"{order:5d}  {size:5.3f}  {r.unknowns:9,d}  {r.iterations:10d}  "
                    f"{r.seconds:7.2f}  {r.error:6.2%}"
                )
    times = {order: time_to_goal(series) for order, series in runs.items()}
    for order, (seconds, spanned) in times.items():
        how = "interpolated" if spanned else "extrapolated"
        print(f"order {order} reaches {GOAL:.0%} in {seconds:.3g} s ({how})")
    print(f"order 2 is {times[1][0] / times[2][0]:.3g} times as fast")
    if not times[1][1]:
        last = runs[1][-1]
        print(
            f"measured: order 1 is still at {last.error:.1%} after "
            f"{last.seconds / times[2][0]:.3g} times the time of order 2"
        )
    draw(args.plot, runs)


if __name__ == "__main__":
    main()
