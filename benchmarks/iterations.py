"""Iterations, complexity, time and memory of the nodal method, beside tuned hypre AMS and ADS.

    python benchmarks/iterations.py [--largest 1000000]

One thread against one rank, one run each, on Gmsh meshes with a random right-hand side.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

from cases import Case
from runs import Run, run

KINDS = [Case("triangles", 0), Case("tets", 0), Case("tets", 0, "grad-div")]
DOMAINS = {2: ["perforated_square"], 3: ["box_with_cavity", "box_with_hole"]}
THIN = {2: ["thin_square"], 3: ["thin_cube", "shell"]}


def cases(largest: int) -> Iterator[Case]:
    sizes = [size for size in (10_000, 100_000, 1_000_000) if size <= largest]
    for kind in KINDS:
        yield from (replace(kind, unknowns=size) for size in sizes)
        for size in sizes[1:]:
            yield from (replace(kind, unknowns=size, beta=beta) for beta in (1e-4, 1e4))
            yield from (replace(kind, unknowns=size, domain=d) for d in DOMAINS[kind.dimension])
        yield from (replace(kind, unknowns=sizes[:2][-1], domain=d) for d in THIN[kind.dimension])


def tolerance(case: Case) -> float:
    """1e-8, or 1e-6 where rounding forbids that; in 2D at 1M and beta = 1e-4 it forbids more."""
    large_2d, tiny_beta = case.dimension == 2 and case.unknowns >= 1_000_000, case.beta < 0.01
    if large_2d and tiny_beta:
        return 1e-5
    return 1e-6 if large_2d or tiny_beta else 1e-8


def cells(result: Run, rtol: float) -> str:
    missed = "" if result.residual <= rtol else f" (only {result.residual:.1e})"
    return f"{result.iterations}{missed} | {result.seconds:.2f} | {result.megabytes:.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--largest", type=int, default=1_000_000, help="the most unknowns")
    print("| problem | unknowns | rtol | complexity | nodal: its | s | MB | hypre: its | s | MB |")
    print("| --- " * 10 + "|")
    for case in cases(parser.parse_args().largest):
        rtol = tolerance(case)
        ours, theirs = run("nodal", case, rtol), run("hypre", case, rtol)
        row = f"{case.name} | {ours.unknowns:,} | {rtol:.0e} | {ours.complexity:.2f}"
        print(f"| {row} | {cells(ours, rtol)} | {cells(theirs, rtol)} |", flush=True)


if __name__ == "__main__":
    main()
