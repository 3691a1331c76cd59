"""From A and B to a hierarchy."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from femamg.kernels.runtime.jit import Array
from femamg.kernels.runtime.rows import Index
from femamg.multigrid.algebra.incidence import sorted_edges
from femamg.multigrid.algebra.sparse import inverse_order, submatrix
from femamg.multigrid.algebra.stacked import Stacked
from femamg.multigrid.hierarchy import Hierarchy
from femamg.multigrid.inputs.arrays import MatrixLike, VectorLike
from femamg.multigrid.inputs.numbering import Numbering
from femamg.multigrid.krylov.gmres import gmres
from femamg.multigrid.levels.building import build_levels
from femamg.multigrid.levels.cycle import Cycle
from femamg.multigrid.levels.level import Level
from femamg.multigrid.stokes.blocks import SaddleBlocks, checked_blocks, checked_flows
from femamg.multigrid.stokes.channels import Darcy, mobility
from femamg.multigrid.stokes.edges import circulation_ends, extreme_ends, gradient_ends, on_ends
from femamg.multigrid.stokes.flows import adaptive_levels, component_flows
from femamg.multigrid.stokes.kinds import (
    Ordered,
    are_nodal,
    at_nodes,
    between_pressures,
    on_edges,
    translations,
)
from femamg.multigrid.stokes.nodes import Nodes
from femamg.multigrid.stokes.null_spaces import constant_pressures, free_flows
from femamg.multigrid.stokes.procedure import SaddleProcedure
from femamg.multigrid.stokes.recipe import SaddleRecipe
from femamg.multigrid.stokes.saddle import BlockTriangular, SaddleMatrix, saddle_level
from femamg.multigrid.stokes.velocity import velocity_step
from femamg.multigrid.stokes.walls import WallDrag


class _Kept(NamedTuple):
    """For other values: the banded order, the velocity's levels, and any estimated flows."""

    banded: tuple[Array, Array, Array]
    levels: list[Level]
    flows: Array


def stokes_solver(
    A: MatrixLike,
    B: MatrixLike,
    *,
    uniform_flows: VectorLike | None = None,
    G: MatrixLike | None = None,
) -> Hierarchy:
    """A solver for [[A, B'], [B, 0]], whose `solve` takes and returns stacked vectors.

    Parameters
    ----------
    A : sparse matrix of shape (n, n)
        Symmetric: a vector Laplacian, the stress form, or the curl-curl matrix of edge velocities.
    B : sparse matrix of shape (m, n)
        The divergence, of either sign.
    uniform_flows : array of shape (n, dimension), optional
        For each axis, the unknowns of a unit flow along it: for edge velocities, G @ coordinates.
        It shortens the setup, which otherwise estimates them. For nodal velocities the one or
        three rigid rotations may follow, which a stiff inclusion needs.
    G : sparse matrix of shape (n, m), optional
        For edge velocities, the discrete gradient of the pressures. Together with `uniform_flows`
        it keeps the count low on cells that are both flat and uneven.

    Returns
    -------
    Hierarchy
        Its vectors hold the velocity and then the pressure. It iterates by GMRES.

    Raises
    ------
    ValueError
        If a shape does not fit, an entry is complex or not finite, A is not symmetric and
        semidefinite, or G does not fit B.

    Examples
    --------
    >>> import femamg
    >>> from femamg.fem.stokes import assemble_stokes
    >>> from femamg.mesh import box_mesh
    >>> s = assemble_stokes(box_mesh("quad", 16), dirichlet={"y_max": [1, 0]})
    >>> femamg.stokes_solver(s.A, s.B, uniform_flows=s.uniform_flows).solve(s.b).converged
    True
    """
    return block_hierarchy(checked_blocks(A, B, G), uniform_flows)


def block_hierarchy(
    blocks: SaddleBlocks,
    uniform_flows: VectorLike | None,
    geometric: Callable[[Array], Nodes] | None = None,
    kept: _Kept | None = None,
) -> Hierarchy:
    """`geometric(order)` gives the nodes of a refinement for the velocities in that order."""
    m, n = blocks.B.shape
    constants = constant_pressures(blocks.B, blocks.precision)
    levels, preconditioner, order, null_flows, kept = _in_order(
        blocks, uniform_flows, geometric, kept
    )
    scale = np.repeat([1.0, blocks.balance], [n, m])
    levels[0].numbering = Numbering(order, scale, order[:0], scale[:0])
    built = Hierarchy(
        levels,
        "nodal" if geometric is None else "geometric",
        A=Stacked(blocks.A, blocks.B),
        krylov=gmres,
        preconditioner=preconditioner,
        procedure=partial(
            SaddleProcedure,
            balance=blocks.balance,
            pressures=constants,
            flows=null_flows[:, inverse_order(order[:n], n)],
        ),
    )
    again = partial(_again, uniform_flows, blocks.G, geometric)
    built.recipe = SaddleRecipe(blocks.B, partial(again, None), partial(again, kept))
    return built


def _again(
    uniform_flows: VectorLike | None,
    G: sp.csr_array | None,
    geometric: Callable[[Array], Nodes] | None,
    kept: _Kept | None,
    A: sp.csr_array,
    B: sp.csr_array,
) -> Hierarchy:
    return block_hierarchy(checked_blocks(A, B, G), uniform_flows, geometric, kept)


def _in_order(
    blocks: SaddleBlocks,
    uniform_flows: VectorLike | None,
    geometric: Callable[[Array], Nodes] | None,
    kept: _Kept | None,
) -> tuple[list[Level], BlockTriangular, Array, Array, _Kept]:
    """The levels and the preconditioner, the order of their unknowns, and the free flows in it."""
    m, n = blocks.B.shape
    if uniform_flows is None:
        flows = component_flows(blocks.A, blocks.B, blocks.free)
    else:
        flows = checked_flows(uniform_flows, n)
    nodal = flows is not None and are_nodal(flows, m)
    ends = None if nodal else _edge_ends(blocks)
    kind = at_nodes if nodal else between_pressures if ends is None else on_edges
    banded = (
        kept.banded if kept else _banded_order(extreme_ends(blocks.B) if ends is None else ends, m)
    )
    velocities, pressures, ends = banded
    A, B = submatrix(blocks.A, velocities, velocities), submatrix(blocks.B, pressures, velocities)
    B.data *= blocks.balance
    flows = None if flows is None else flows.take(velocities, axis=1)
    K, estimated = SaddleMatrix(A, B), flows is None
    G = None if blocks.G is None else submatrix(blocks.G, velocities, pressures)
    W_inverse, H, sweeps, hats, nodes, is_augmented, walls = kind(
        Ordered(A, B, ends, blocks.free[velocities], flows, K.A, G)
    )
    del A, G  # before the coarse matrices, which take the most memory
    if flows is None and kept:
        levels, flows = (
            build_levels(velocity_step(H, sweeps, hats, kept.flows), kept.levels),
            kept.flows,
        )
    elif flows is None:
        levels, flows = adaptive_levels(H, sweeps, hats, on_ends(ends, (-1.0, 1.0), m))
    else:
        hats = geometric(velocities) if geometric else hats
        first = velocity_step(H, sweeps, hats, flows, is_augmented)
        levels = build_levels(first, kept.levels if kept else ())
        flows = translations(flows)
    null_flows, cycle = free_flows(H, levels, estimated), Cycle(levels)
    darcy: Darcy | WallDrag | None = None
    if walls:
        darcy = WallDrag(*walls, B, cycle)
    elif nodes.interpolations and not len(null_flows):
        darcy = Darcy(B, mobility(levels, H.diagonal, flows, nodes), nodes)
    preconditioner = BlockTriangular(K, W_inverse, cycle, darcy, is_augmented)
    order = np.append(velocities, n + pressures)
    return (
        [saddle_level(K, levels[0]), *levels[1:]],
        preconditioner,
        order,
        null_flows,
        _Kept(banded, levels, flows if estimated else flows[:0].copy()),
    )


def _edge_ends(blocks: SaddleBlocks) -> Array | None:
    if blocks.G is None:
        return circulation_ends(blocks.A, blocks.B)
    return gradient_ends(blocks.G, blocks.B)


def _banded_order(ends: Array, m: int) -> tuple[Array, Array, Array]:
    """Velocities and pressures so that neighbours are close in memory, and the ends in those."""
    graph = sp.csr_array((np.ones(len(ends), bool), tuple(ends.T)), (m, m))
    pressures = reverse_cuthill_mckee(graph + graph.T, symmetric_mode=True)
    velocities, ends = sorted_edges(np.ascontiguousarray(ends, Index), pressures, m)
    return velocities.view(np.int32), pressures, ends.view(np.int32)
