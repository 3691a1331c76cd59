"""`femamg.solver`: from the caller's matrices to a hierarchy."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike

from femamg.multigrid.hierarchy import Hierarchy
from femamg.multigrid.inputs.arrays import MatrixLike, checked_update, have_one_pattern
from femamg.multigrid.inputs.matrix import SystemMatrix, inspected, system_matrix
from femamg.multigrid.inputs.prepared import PreparedSystem, prepared_scalar
from femamg.multigrid.inputs.structure import prepared_system
from femamg.multigrid.krylov.procedure import SemidefiniteProcedure
from femamg.multigrid.levels.building import build_levels
from femamg.multigrid.levels.level import Level
from femamg.multigrid.methods import METHODS, first_step
from femamg.multigrid.methods.choice import better_method
from femamg.multigrid.smoothers import SmootherFactory, smoother_factory
from femamg.multigrid.waves.resolution import has_negative_alpha, holds_waves, lowest_order

_NEGATIVE_ALPHA = "the stiffness term of A is negative: alpha has the wrong sign, or all of A has"
_NEGATIVE_BETA = "beta is negative, as for a wave: leave the method and the smoother to the default"


def solver(
    A: MatrixLike,
    G: MatrixLike | None = None,
    *,
    C: MatrixLike | None = None,
    coordinates: ArrayLike | None = None,
    method: str = "auto",
    smoother: str | SmootherFactory | None = None,
) -> Hierarchy:
    """Build a multigrid solver for a symmetric curl-curl or grad-div matrix, real or complex.

    Parameters
    ----------
    A : sparse matrix
        The hierarchy keeps a reference to it to compute true residuals, so change it only
        for `Hierarchy.update`. That also refers to G, C and the coordinates.
    G : sparse matrix, optional
        The discrete gradient (rotated, for 2D Raviart-Thomas), with one row for each row of A.
        Without it the near kernel is found from A; if A has none, the method is classical AMG.
    C : sparse matrix, optional
        For 3D Raviart-Thomas, the discrete curl. G then has one row for each column of C.
    coordinates : array, optional
        One row for each column of G.
    method : {"auto", "nodal", "auxiliary"}
        "auxiliary" needs coordinates, and "auto" takes the one that suits the system.
    smoother : str or callable, optional
        A name such as "schwarz", or a class derived from `Smoother`.

    Returns
    -------
    Hierarchy

    Raises
    ------
    ValueError
        If A is not symmetric, holds NaN or an empty row, or if G, C or the coordinates do not
        belong to it.

    Examples
    --------
    >>> import femamg
    >>> from femamg.fem import assemble
    >>> from femamg.mesh import box_mesh
    >>> system = assemble(box_mesh("triangle", 16), "curl-curl")
    >>> ml = femamg.solver(system.A, system.G, coordinates=system.coordinates)
    >>> ml.solve(system.b).converged
    True
    """
    choices = ["auto", *(name for name in METHODS if name != "classical")]
    if method not in choices:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(choices)}")
    if method == "auxiliary" and (G is None or coordinates is None):
        raise ValueError("method 'auxiliary' needs G and coordinates; 'nodal' needs neither")
    if G is None and coordinates is not None:
        raise ValueError("coordinates belong to the columns of G, but no G was given")
    if G is None and C is not None:
        raise ValueError("C needs the gradient G too; give both, or neither")
    make_smoother = None if smoother is None else smoother_factory(smoother)
    return _Recipe(G, C, coordinates, method, make_smoother).anew(A)


@dataclass(frozen=True)
class _Recipe:
    """The arguments of `solver`, and what it has made of them. `prepared` is without its matrix."""

    G: MatrixLike | None
    C: MatrixLike | None
    coordinates: ArrayLike | None
    method: str
    smoother: SmootherFactory | None
    prepared: PreparedSystem | None = None

    def anew(self, A: MatrixLike) -> Hierarchy:
        if self.prepared is not None:
            A = checked_update(A, self.prepared.numbering.size)
        system = system_matrix(A, empty_rows=True)
        prepared = prepared_system(system, self.G, self.C, self.coordinates)
        return self._built(system, prepared, _method(prepared, self.method))

    def keeping(self, A: MatrixLike, old: Hierarchy) -> Hierarchy | None:
        assert self.prepared is not None
        A, numbering = checked_update(A, self.prepared.numbering.size), self.prepared.numbering
        if not have_one_pattern(A, old.levels[0].A):
            return None
        system = inspected(A, empty_rows=True)
        if not np.array_equal(np.flatnonzero(system.is_fixed), numbering.fixed):
            return None
        return self._built(system, self.prepared.with_values(system), old.method, old.levels)

    def _built(
        self,
        system: SystemMatrix,
        prepared: PreparedSystem,
        method: str,
        kept: Sequence[Level] = (),
    ) -> Hierarchy:
        takes_waves = self.method != "auxiliary" and self.smoother is None
        built = hierarchy_of(system, prepared, method, self.smoother, takes_waves, kept)
        built.recipe = replace(self, prepared=replace(prepared, source=prepared.source.emptied()))
        return built

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        try:
            pickle.dumps(self.smoother)
        except (pickle.PicklingError, AttributeError):  # a lambda, whose smoothers may yet pickle
            return type(None), ()
        return super().__reduce_ex__(protocol)


def scalar_solver(A: MatrixLike) -> Hierarchy:
    """What `solver` builds for a Laplacian, without its search for a near kernel."""
    system = system_matrix(A)
    return hierarchy_of(system, prepared_scalar(system), "classical", None)


def hierarchy_of(
    system: SystemMatrix,
    prepared: PreparedSystem,
    method: str,
    smoother: SmootherFactory | None,
    takes_waves: bool = False,
    kept: Sequence[Level] = (),
) -> Hierarchy:
    # Only the methods' own smoothers compute in complex numbers.
    given = prepared if method in ("nodal", "auxiliary") and smoother is None else prepared.real()
    step, indefinite = first_step(METHODS[method], given, smoother), None
    if has_negative_alpha(lowest_order(step)):
        indefinite = _NEGATIVE_ALPHA
    elif holds_waves(lowest_order(step), prepared.precision):
        indefinite = _NEGATIVE_BETA
        if takes_waves:
            from femamg.multigrid.waves.factory import wave_hierarchy

            del step
            return wave_hierarchy(system, prepared, kept if method == "nodal" else ())
    steps = [step]
    del step  # each step is freed as soon as its level is built
    levels = build_levels(steps.pop(), kept)
    levels[0].numbering = prepared.numbering
    procedure = partial(SemidefiniteProcedure, rounding=system.rounding, indefinite=indefinite)
    return Hierarchy(levels, method, A=system.A, procedure=procedure)


def _method(prepared: PreparedSystem, asked: str) -> str:
    if prepared.cells is None:
        return "classical"
    return better_method(prepared) if asked == "auto" else asked
