"""One timed setup and solve, and its report."""

import json
import math
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from femamg.multigrid.result import Result


@dataclass(frozen=True)
class Outcome:
    solver: Any
    result: Result
    setup_seconds: float
    solve_seconds: float

    def report(self, problem: str, cells: int | None) -> dict[str, Any]:
        return {
            "problem": problem,
            "method": self.solver.method,
            "cells": cells,
            "dofs": len(self.result.x),
            "converged": bool(self.result.converged),
            "reason": self.result.reason,
            "iterations": int(self.result.iterations),
            "residual": float(self.result.residual),
            "setup_seconds": self.setup_seconds,
            "solve_seconds": self.solve_seconds,
            "operator_complexity": float(self.solver.operator_complexity()),
        }


def timed_solve(set_up: Callable[[], Any], b: np.ndarray, args: Namespace) -> Outcome:
    start = time.perf_counter()
    solver = set_up()
    middle = time.perf_counter()
    result = solver.solve(b, rtol=args.rtol, maxiter=args.maxiter)
    return Outcome(solver, result, middle - start, time.perf_counter() - middle)


def print_json(report: dict[str, Any]) -> None:
    print(json.dumps(_strict(report), indent=2))


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
