"""How many cycles the lowest order runs for each sweep on the high order."""

import math
from typing import Any

from femamg.multigrid.levels.building import Step

# Sweeps that leave less of a squared error than this are not what limits the convergence.
_FAST = 2e-3
# Chebyshev steps overshoot by their error. A large one pays only if the sweeps leave next to none.
_ERROR, _LARGE_ERROR, _NEARLY_EXACT = 0.05, 0.2, 3e-4


def set_visits(step: Step[Any], left: float, has_faces: bool, is_real: bool) -> None:
    """`left` is the mean of `left_by_sweeps`. Only a cycle that never overshoots may be below.

    On faces, a second cycle saves as much as it costs. A third Chebyshev step costs a tenth of
    the time, and keeps the count from growing with the mesh.
    """
    step.visits = 3 if has_faces and is_real else 1 + has_faces + int(left < _FAST)
    if is_real and step.visits > 1:
        error = _LARGE_ERROR if left < _NEARLY_EXACT else _ERROR
        step.step_lengths = chebyshev_lengths(step.visits, error)


def chebyshev_lengths(visits: int, error: float) -> tuple[float, ...]:
    """Steps that leave at most this error wherever a cycle times A has an eigenvalue in [a, 1].

    They are the inverse roots of a Chebyshev polynomial, for the least a at which that holds.
    """
    reach = math.cosh(math.acosh(1.0 / error) / visits)
    angles = (math.pi * (j + 0.5) / visits for j in range(visits))
    return tuple((reach + 1.0) / (reach + math.cos(angle)) for angle in angles)
