"""femamg beside tuned hypre on the hard systems of hard_cases.py.

    python benchmarks/hard.py counts|times|large [PATTERN]

`counts` has the iterations of each method at 100k unknowns, and `times` the seconds of `auto` and
hypre on one core, as the median of three alternating runs. `large` has iterations and peak memory
at 1M, for one system of each kind.
"""

import argparse
import re
import warnings
from collections import defaultdict
from statistics import geometric_mean

from cases import HardCase
from hard_cases import HARD_CASES
from runs import median, run
from workers import load

import femamg

RTOL, SMALL, LARGE, REPEATS = 1e-8, 100_000, 1_000_000, 3
ONE_OF_EACH = """
    grad-div_hexes_flat curl-curl_tets_layers grad-div_tets_corner-layers curl-curl_hexes_padded
    grad-div_tets_slivers grad-div_hexes_holes curl-curl_triangles_holes-natural
    grad-div_hexes_duct grad-div_hexes_straight-duct curl-curl_tets_blocks
    curl-curl_hexes_alpha-blocks curl-curl_tets_microwave grad-div_tets_gap grad-div_tets_shell
    curl-curl_hexes_tensor-alpha curl-curl_triangles_tensor-beta curl-curl_hexes_earth
""".split()  # noqa: SIM905


def is_real(name: str) -> bool:
    """hypre takes no others."""
    return not name.endswith("earth")


def counts(names: list[str]) -> None:
    warnings.simplefilter("ignore", femamg.ConvergenceWarning)
    print("| system | `auto` takes | `auto` | `nodal` | A alone |\n" + "| --- " * 5 + "|")
    for name in names:
        s = load(HardCase(name, SMALL).file())

        def count(ml: femamg.Hierarchy, b=s["b"]) -> str:
            result = ml.solve(b, rtol=RTOL, maxiter=150)
            return f"{result.iterations}{'' if result.converged else '+'}"

        ml = femamg.solver(s["A"], s["G"], C=s.get("C"), coordinates=s["coordinates"])
        auto = nodal = count(ml)
        if ml.method != "nodal":
            nodal = count(femamg.solver(s["A"], s["G"], C=s.get("C")))
        alone = count(femamg.solver(s["A"]))
        print(f"| {name} | {ml.method} | {auto} | {nodal} | {alone} |", flush=True)


def times(names: list[str]) -> None:
    print("| system | `auto`, s (iterations) | hypre | ratio |\n" + "| --- " * 4 + "|")
    ratios = defaultdict(list)
    for name in filter(is_real, names):
        case = HardCase(name, SMALL)
        turns = [[run(solver, case, RTOL) for solver in ("auto", "hypre")] for _ in range(REPEATS)]
        ours, hypre = (median(list(runs)) for runs in zip(*turns, strict=True))
        ratio = hypre.seconds / ours.seconds
        ratios["all"].append(ratio)
        ratios[ours.method].append(ratio)
        cells = [
            f"{r.seconds:.2f} ({r.iterations}{'+' * (r.residual > 1.01 * RTOL)})"
            for r in (ours, hypre)
        ]
        print(f"| {name} | {' | '.join(cells)} | {ratio:.2f} |", flush=True)
    for group, values in ratios.items():
        print(f"{group}: geometric mean {geometric_mean(values):.2f}, least {min(values):.2f}")


def large(names: list[str]) -> None:
    print("| system | unknowns | at 100k | at 1M | hypre | MB | hypre, MB |\n" + "| --- " * 7 + "|")
    for name in (name for name in ONE_OF_EACH if name in names):
        small, ours = (run("auto", HardCase(name, size), RTOL) for size in (SMALL, LARGE))
        hypre = run("hypre", HardCase(name, LARGE), RTOL) if is_real(name) else None
        row = [name, f"{ours.unknowns:,}", small.iterations, ours.iterations]
        row += [hypre.iterations if hypre else "", round(ours.megabytes)]
        row += [round(hypre.megabytes) if hypre else ""]
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def main() -> None:
    tables = {"counts": counts, "times": times, "large": large}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables)
    parser.add_argument("pattern", nargs="?", default="", help="of the names of the systems")
    args = parser.parse_args()
    tables[args.table]([name for name in HARD_CASES if re.search(args.pattern, name)])


if __name__ == "__main__":
    main()
