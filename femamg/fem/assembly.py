"""Mesh and coefficients in, matrices out."""

from dataclasses import replace
from functools import partial

import numpy as np

from femamg.fem.data.boundary import boundary_values, with_data
from femamg.fem.data.coil import Coil
from femamg.fem.data.conditions import Conditions
from femamg.fem.data.sources import default_load_vector
from femamg.fem.data.types import Boundaries, ByBoundary, ByRegion, Keyed, Value
from femamg.fem.loads.balance import balanced, gauge_note, null_space_in
from femamg.fem.loads.excitation import Excitation, remanence_load
from femamg.fem.problems.table import problem_type
from femamg.fem.problems.weak_form import DEFAULT_ALPHA, DEFAULT_BETA, WeakForm
from femamg.fem.spaces.space import Space
from femamg.fem.system import System, unloaded
from femamg.kernels.runtime.threads import together
from femamg.mesh import Mesh

_DEFAULT_SOURCE = "no source was given, so a smooth one is added to the boundary data; 0 gives none"


def assemble(
    mesh: Mesh,
    problem: str = "curl-curl",
    alpha: ByRegion = DEFAULT_ALPHA,
    beta: ByRegion = DEFAULT_BETA,
    source: ByRegion | Coil | Keyed[Value | Coil] | None = None,
    dirichlet: ByBoundary | None = None,
    natural: Boundaries = (),
    *,
    project_source: bool = False,
    order: int = 1,
    remanence: ByRegion | None = None,
    impedance: Keyed[Value] | None = None,
) -> System:
    """Discretize d*(alpha (d u - remanence)) + beta u = source, where d is curl or div.

    A value is a constant, a function of an array x whose x[0], x[1], ... are the coordinates, or
    a `Field`. A vector is a sequence of its components. In the cells, a value may also be an array
    with a row for each cell, or the name of the mesh's cell data; and a mapping gives one to each
    region, with the key None for the rest. Values may be complex. The quantity
    w = alpha (d u - remanence) is a vector in 3D curl-curl, and otherwise a scalar.

    Parameters
    ----------
    mesh : Mesh
    problem : {"curl-curl", "grad-div"}
    alpha, beta : value or mapping from regions
        A scalar, a diagonal, or a symmetric tensor by rows; alpha is a scalar where w is.
        Unnamed cells have 1 and 0.01.
    source : vector, Coil, or mapping from regions
        Unnamed cells have none. With no source, remanence or natural data, a smooth one is used.
    dirichlet : vector or mapping from boundaries
        The field on the outer boundary, zero by default. Named boundaries may be interior. The
        key None gives the default, and the value None takes it.
    natural : boundary, list of boundaries, "all", or mapping from boundaries
        The boundaries where w is given in place of u: zero, or the mapping's value.
    project_source : bool
        Where beta is zero or tiny, remove all that no field can balance from the source, and not
        only the part that is due to discretization.
    order : {1, 2}
        1 is the lowest. 2 is the next degree, on the curved cells of the mesh.
    remanence : value like w, or mapping from regions
        Of a permanent magnet.
    impedance : mapping from boundaries to scalars
        Makes each natural, and adds the integral of that gamma times the traces of u and v.

    Returns
    -------
    System

    Raises
    ------
    ValueError
        If a name is unknown, a value has the wrong shape or is not finite, a tensor is not
        symmetric, alpha is not positive definite, a boundary has two conditions, or a coil is
        open and has no ends.

    Warns
    -----
    UserWarning
        If an argument can have no effect, or the source is out of balance where beta is zero or
        tiny.

    Examples
    --------
    >>> import femamg
    >>> from femamg.fem import assemble
    >>> from femamg.mesh import box_mesh
    >>> mesh = box_mesh("tetra", 4).with_region("magnet", lambda x: x[0] < 0.5)
    >>> system = assemble(mesh, beta=0, remanence={"magnet": (0, 0, 1.2)}, natural="all")
    >>> field = system.field(femamg.solver(system.A, system.G).solve(system.b).x)
    >>> round(field.flux("z_max"), 6)
    0.6
    """
    kind = problem_type(problem)
    space = Space(mesh, kind.family, int(order))
    vector = mesh.dimension in kind.vector_dimensions
    natural = with_data(natural)
    conditions = Conditions(space.mesh, dirichlet, natural, impedance, vector)
    form = WeakForm(kind, space, alpha, beta, conditions)
    excitation = Excitation(form, source)
    values = boundary_values(space, conditions.dirichlet)[1]
    magnets = 0.0 if remanence is None else remanence_load(form, remanence)
    driven = any(data is not None for data in (source, remanence, *natural.values()))
    is_idle = not driven and not (impedance and values.any())
    default = [partial(default_load_vector, space)] if is_idle else []
    made = together(partial(unloaded, form), *default, work=space.size)
    system: System = made[0]
    null_space = null_space_in(form, form.void_cells())
    load, defect, found = balanced(excitation, null_space, project_source)
    notes = [] if null_space is None else [gauge_note(form, null_space)]
    notes += found + excitation.notes()
    if is_idle:
        load = made[1]
        notes += [_DEFAULT_SOURCE] * bool(values.any() and len(system.free))
    b = load + magnets - (form.apply(values) if values.any() else 0.0)
    return replace(
        system,
        b=np.asarray(b[system.free]),
        dirichlet_values=values,
        _null_space=null_space,
        source_defect=defect,
        notes=tuple(notes),
    )
