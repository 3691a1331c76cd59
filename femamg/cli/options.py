"""The options that set a problem, parsed into numbers and functions."""

import re
from argparse import Namespace
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from femamg.cli.expression import parse_scalar, parse_vector

_ASSIGNMENT = re.compile(r"(?<![<>!=])=(?!=)")


@dataclass(frozen=True)
class Options:
    """Values are in the form that `femamg.fem.assemble` takes.

    In the mappings, the key None stands for whatever no other key names. `source` is None if
    none was given. `dirichlet` has the trace of --exact, or else None, under the key None.
    """

    problem: str
    alpha: dict[str | None, Any]
    beta: dict[str | None, Any]
    viscosity: float
    source: dict[str | None, Any] | None
    dirichlet: dict[str | None, Any]
    natural: list[str]
    exact: Any
    project_source: bool
    smoother: str | None
    boundaries: dict[str | None, Any]
    regions: dict[str | None, Any]


def parse_options(args: Namespace) -> Options:
    problem = args.problem or "curl-curl"
    foreign = ("alpha", "beta", "project_source") if problem == "stokes" else ("viscosity",)
    refuse(args, foreign, f"does not apply to {problem}")
    exact = None if args.exact is None else _parsed("--exact", parse_vector, args.exact)
    dirichlet: dict[str | None, Any] = {None: exact}
    for text in args.dirichlet or ():
        name, value = _split(text)
        data = None if name is None else _parsed("--dirichlet", parse_vector, value)
        dirichlet[value if name is None else name] = data
    return Options(
        problem=problem,
        alpha=_by_name("--alpha", parse_scalar, args.alpha),
        beta=_by_name("--beta", parse_scalar, args.beta),
        viscosity=_viscosity(args.viscosity),
        source=_by_name("--source", parse_vector, args.source) or None,
        dirichlet=dirichlet,
        natural=args.natural or [],
        exact=exact,
        project_source=args.project_source,
        smoother=args.smoother,
        boundaries=_conditions("--boundary", args.boundary),
        regions=_conditions("--region", args.region),
    )


def refuse(args: Namespace, names: Iterable[str], reason: str) -> None:
    """Stop at an option that was given but would be ignored."""
    for name in names:
        value = getattr(args, name)
        if value is not None and value is not False:
            option = "a mesh" if name == "mesh" else "--" + name.replace("_", "-")
            raise ValueError(f"{option} {reason}")


def _split(text: str) -> tuple[str | None, str]:
    *name, value = _ASSIGNMENT.split(text)
    return "=".join(name).strip() if name else None, value.strip()


def _parsed(option: str, parse: Callable[[str], Any], text: str) -> Any:
    try:
        return parse(text)
    except ValueError as error:
        raise ValueError(f"{option}: {error}") from None


def _by_name(
    option: str, parse: Callable[[str], Any], texts: list[str] | None
) -> dict[str | None, Any]:
    values: dict[str | None, Any] = {}
    for name, text in map(_split, texts or ()):
        if name in values:
            where = "the whole mesh" if name is None else repr(name)
            raise ValueError(f"{option} is given twice for {where}")
        values[name] = _parsed(option, parse, text)
    return values


def _conditions(option: str, texts: list[str] | None) -> dict[str | None, Any]:
    conditions = _by_name(option, parse_scalar, texts)
    if not all(name and callable(condition) for name, condition in conditions.items()):
        raise ValueError(f'{option} takes a name and a condition on position, as in "right=x>0.9"')
    return conditions


def _viscosity(text: str | None) -> float:
    value = 1.0 if text is None else _parsed("--viscosity", parse_scalar, text)
    if not isinstance(value, float) or value <= 0:
        raise ValueError(f"--viscosity must be a positive number, not {text!r}")
    return value
