"""`femamg.solver`: from the caller's matrices to a hierarchy."""

import logging
from typing import Any

from femamg.multigrid.hierarchy import Hierarchy
from femamg.multigrid.inputs.belonging import require_belonging
from femamg.multigrid.inputs.matrix import SystemMatrix, system_matrix
from femamg.multigrid.inputs.problem import (
    Problem,
    checked_derivatives,
    scalar_problem,
    vector_problem,
)
from femamg.multigrid.methods.auxiliary import auxiliary_levels
from femamg.multigrid.methods.classical import classical_levels
from femamg.multigrid.methods.nodal import nodal_levels
from femamg.multigrid.smoothers import SmootherFactory, smoother_factory

METHODS = ("auto", "nodal", "auxiliary")
_BUILDERS = {"nodal": nodal_levels, "auxiliary": auxiliary_levels, "classical": classical_levels}
_log = logging.getLogger("femamg")


def solver(
    A: Any,
    G: Any = None,
    *,
    C: Any = None,
    coordinates: Any = None,
    method: str = "auto",
    smoother: str | SmootherFactory | None = None,
) -> Hierarchy:
    """Build a multigrid solver for a symmetric curl-curl or grad-div matrix A, real or complex.

    G is the discrete gradient (rotated, for 2D Raviart-Thomas), with one row for each row of A.
    For 3D Raviart-Thomas, C is the discrete curl, and G has one row for each column of C. Without
    them the near kernel is found from A; if A has none, the method is classical AMG.
    `coordinates` has one row for each column of G.

    `method` is "nodal", "auxiliary" (which needs coordinates), or "auto" for the faster one.
    The hierarchy keeps a reference to A to compute true residuals, so leave A unchanged.
    """
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")
    if method == "auxiliary" and (G is None or coordinates is None):
        raise ValueError("method 'auxiliary' needs G and coordinates; 'nodal' needs neither")
    if G is None and coordinates is not None:
        raise ValueError("coordinates belong to the columns of G, but no G was given")
    if G is None and C is not None:
        raise ValueError("C needs the gradient G too; give both, or neither")
    make_smoother = None if smoother is None else smoother_factory(smoother)
    system = system_matrix(A)
    problem = _problem(system, G, C, coordinates)
    method = _method(problem, method)
    if method != "nodal" or smoother is not None:
        problem = problem.real()  # only the nodal method's own parts compute in complex numbers
    levels = _BUILDERS[method](problem, make_smoother)
    levels[0].numbering = problem.numbering
    return Hierarchy(levels, method, A=system.A)


def _problem(system: SystemMatrix, G: Any, C: Any, coordinates: Any) -> Problem:
    if G is not None:
        G, C = checked_derivatives(system.A.shape[0], G, C)
    if system.is_fixed.all():
        return scalar_problem(system)
    if G is None:
        from femamg.multigrid.near_kernel import recover_complex  # few callers need its kernels

        _log.info("finding the near kernel from the matrix")
        G, C = recover_complex(system.real)
        if G is None:
            return scalar_problem(system)
        return vector_problem(system, *checked_derivatives(system.A.shape[0], G, C), None)
    problem = vector_problem(system, G, C, coordinates)
    require_belonging(
        system.real, G if C is None else C, system.is_fixed, "G" if C is None else "C"
    )
    return problem


def _method(problem: Problem, asked: str) -> str:
    if problem.cells is None:
        return "classical"
    if asked != "auto":
        return asked
    is_complex = problem.source.rows.data.dtype.kind == "c"
    if problem.coordinates is None or problem.has_loose_ends or is_complex:
        return "nodal"
    return "auxiliary"
