"""NodalPC on 1, 2 and 4 ranks beside hypre on as many, on Gmsh tetrahedra.

    python benchmarks/ranks.py [--unknowns 1000000] [--repeats 3]

Both get the matrices in a banded order and split evenly, as a partitioned application would hold
them, and that order is not timed. "file order" is NodalPC on the order of the mesh generator,
which it has to repartition. Needs femamg[petsc], and Debian's petsc4py for hypre.
"""

import argparse

from cases import Case
from runs import median, run_on_ranks

ENTRANTS = {
    "NodalPC": ("petsc", "banded"),
    "hypre": ("hypre", "banded"),
    "NodalPC, file order": ("petsc", "given"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--unknowns", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--problem", choices=["curl-curl", "grad-div"], default="curl-curl")
    args = parser.parse_args()
    case = Case("tets", args.unknowns, args.problem)
    print("| solver | ranks | iterations | setup s | solve s | speed-up | MB on a rank | share |")
    print("| --- " * 8 + "|")
    for name, entrant in ENTRANTS.items():
        runs = {ranks: [] for ranks in (1, 2, 4)}
        for repeat in range(args.repeats):
            # Four ranks on fewer cores show iterations and memory only, so one run is enough.
            for ranks in (1, 2) if repeat else runs:
                runs[ranks].append(run_on_ranks(*entrant, case, 1e-8, ranks))
        one = median(runs[1])
        for ranks, r in ((ranks, median(found)) for ranks, found in runs.items()):
            missed = "" if r.residual <= 1e-8 else f" (only {r.residual:.1e})"
            print(
                f"| {name} | {ranks} | {r.iterations}{missed} | {r.setup:.2f} | {r.solve:.2f} | "
                f"{one.seconds / r.seconds:.2f} | {r.megabytes:.0f} | "
                f"{r.megabytes / one.megabytes:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
