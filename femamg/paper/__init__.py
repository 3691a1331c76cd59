"""The two-grid method of Brannick, Falgout, Kahl, Schroder and Shen, and its analysis.

    variables = algebraic_variables(A, G)        # or another of the *_variables
    ml = two_grid(A, G, ideal_interpolation(A, variables))
    two_grid_rate(ml), ml.solve(b), compatible_relaxation(A, G, variables).rate

A is real, symmetric and positive definite. G is its gradient, as for `femamg.solver`, or None
to find it from A. The method is for two dimensions: in three, the paths enclose nothing, the
ideal P is dense, and all but small problems are refused with `TooLarge`.
"""

from femamg.paper.adaptive import adaptive_variables
from femamg.paper.analysis import measure, two_grid_rate
from femamg.paper.compatible import compatible_relaxation
from femamg.paper.diameter_sets import published_near_kernel
from femamg.paper.inputs import TooLarge, interior_gradient
from femamg.paper.interpolation import ideal_interpolation, optimal_interpolation
from femamg.paper.method import two_grid
from femamg.paper.variables import (
    Variables,
    algebraic_variables,
    classical_variables,
    refinement_variables,
    star_variables,
)

__all__ = [
    "TooLarge",
    "Variables",
    "adaptive_variables",
    "algebraic_variables",
    "classical_variables",
    "compatible_relaxation",
    "ideal_interpolation",
    "interior_gradient",
    "measure",
    "optimal_interpolation",
    "published_near_kernel",
    "refinement_variables",
    "star_variables",
    "two_grid",
    "two_grid_rate",
]
