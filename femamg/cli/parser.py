"""The options of each command. This module imports nothing heavy."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from femamg import __version__

PROBLEMS = ("curl-curl", "grad-div", "stokes")
METHODS = ("auto", "nodal", "auxiliary", "geometric")
_SIGNED_OPTIONS = (
    *("--alpha", "--beta", "--viscosity", "--source", "--exact", "--rtol"),
    *("--dirichlet", "--natural", "--boundary", "--region"),
)

_SOLVE_EPILOG = """\
EXPR is a vector such as "sin(pi*y), sin(pi*x)", and VALUE a number such as 1e6j or 1+x^2.
Both are arithmetic in x, y and z. REGION and BOUNDARY are names or numbers: see femamg info.
Exit status: 0 solved, 1 not converged, 2 bad input.

examples:
  femamg solve --refine 1 --output field.vtu --plot field.png
  femamg solve coil.msh --beta 0 --beta plate=1e6j --source "coil=-y, x, 0"
  femamg solve step.vtu --problem stokes --boundary "outlet=x>34.9" --natural outlet
  femamg solve --matrix A.mtx --gradient G.mtx --rhs b.mtx --output x.mtx"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        settings |= {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
        super().__init__(**settings)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"femamg: error: {message}\n(see {self.prog} --help)\n")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="femamg", description="Algebraic multigrid for curl-curl, grad-div and Stokes."
    )
    parser.add_argument("--version", action="version", version=f"femamg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, add_options, summary in (
        ("solve", _add_solve, "solve a problem on a mesh, or a system from matrix files"),
        ("compare", _add_compare, "set the methods side by side on a mesh and its refinements"),
        ("info", _add_info, "show the cells, regions, boundaries and quality of a mesh"),
    ):
        add_options(commands.add_parser(name, help=summary, description=summary))
    args, unknown = parser.parse_known_args(_attach_signed_values(argv))
    if unknown:
        command = commands.choices[args.command]
        options = [name for name in command._option_string_actions if name.startswith("--")]
        command.error(f"unknown argument {unknown[0]!r}; the options are {', '.join(options)}")
    return args


def _attach_signed_values(argv: Sequence[str]) -> list[str]:
    """argparse takes the value in `--beta -1e3` or `--source -y,x` for an option."""
    words: list[str] = []
    for word in argv:
        if words and words[-1] in _SIGNED_OPTIONS and word[:1] == "-" and word[:2] != "--":
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _add_solve(parser: argparse.ArgumentParser) -> None:
    parser.usage = "femamg solve [MESH] [options]\n       femamg solve --matrix A.mtx [options]"
    parser.epilog = _SOLVE_EPILOG
    _add_problem(parser, "refine the mesh uniformly N times (default: 0)")
    add = parser.add_argument_group(
        "matrices instead of a mesh (Matrix Market, .npz or PETSc binary)"
    ).add_argument
    add("--matrix", metavar="A", help="a symmetric matrix")
    add("--gradient", metavar="G", help="the discrete gradient (default: found from A)")
    add("--curl", metavar="C", help="the discrete curl, for grad-div in 3D")
    add("--coordinates", metavar="XYZ", help="the vertices, one row for each column of G")
    add("--rhs", metavar="B", help="the right-hand side (default: A times a random vector)")
    add = _add_solver(parser)
    add("--method", choices=METHODS, default="auto", help="default: auto")
    add = _add_output(parser, "the field and the residual history")
    add("--output", metavar="FILE", help="write the field as .vtu, or x as Matrix Market or .npy")
    add("--export", metavar="FOLDER", help="write A, b, G and C there in PETSc's binary format")


def _add_compare(parser: argparse.ArgumentParser) -> None:
    parser.usage = "femamg compare [MESH] [options]"
    _add_problem(parser, "compare up to N refinements (default: 2 in 2D, 1 in 3D)")
    add = _add_solver(parser)
    add("--method", action="append", metavar="NAME", help="run only this method; may be repeated")
    _add_output(parser, "rate, iterations, complexity and time against size")


def _add_info(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mesh", metavar="MESH", help="a mesh file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(quiet=False)


def _add_problem(parser: argparse.ArgumentParser, refine_help: str) -> None:
    add = parser.add_argument_group("mesh").add_argument
    add("mesh", nargs="?", metavar="MESH", help="a mesh file (default: a bundled mesh)")
    add("--refine", type=_integer(0), metavar="N", help=refine_help)
    add("--periodic", action="store_true", help="apply the periodicity in the file")
    for option, text in (
        ("--boundary", 'name outer facets by their midpoints, as in "outlet=x>34.9"'),
        ("--region", 'name cells by their midpoints, as in "core=x^2+y^2<1"'),
    ):
        add(option, action="append", metavar="NAME=CONDITION", help=text)

    add = parser.add_argument_group("problem").add_argument
    add("--problem", choices=PROBLEMS, help="default: curl-curl")
    for option, metavar, text in (
        ("--alpha", "[REGION=]VALUE", "coefficient of the curl or divergence (default: 1)"),
        ("--beta", "[REGION=]VALUE", "coefficient of u; may be zero or complex (default: 0.01)"),
        ("--source", "[REGION=]EXPR", "right-hand side (default: a smooth one)"),
        ("--dirichlet", "BOUNDARY[=EXPR]", "data on a boundary (default: 0, or --exact)"),
        ("--natural", "BOUNDARY", "a natural boundary or an outflow; 'all' for the whole"),
    ):
        add(option, action="append", metavar=metavar, help=text)
    add("--viscosity", metavar="VALUE", help="for stokes (default: 1)")
    add("--exact", metavar="EXPR", help="the exact solution: gives the L2 error")
    add(
        "--project-source",
        action="store_true",
        help="where beta = 0, drop the part of the source that no field can balance",
    )


def _add_solver(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    add = parser.add_argument_group("solver").add_argument
    add("--rtol", type=_tolerance, default=1e-8, metavar="R", help="true residual (default: 1e-8)")
    add("--maxiter", type=_integer(1), default=500, metavar="N", help="default: 500")
    add("--smoother", metavar="NAME", help="a smoother in place of the method's own")
    add("--threads", type=_integer(1), metavar="N", help="default: FEMAMG_THREADS, or the cores")
    return add


def _add_output(parser: argparse.ArgumentParser, picture: str) -> Callable[..., Any]:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object in place of the text")
    add("--quiet", action="store_true", help="show warnings but no progress")
    add("--plot", metavar="FILE.png", help=f"draw {picture}")
    return add


def _integer(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or len(text) > 18 or int(text) < least:
            raise argparse.ArgumentTypeError(f"needs an integer from {least} up, not {text[:30]!r}")
        return int(text)

    return convert


def _tolerance(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"needs a number between 0 and 1, not {text[:30]!r}")
