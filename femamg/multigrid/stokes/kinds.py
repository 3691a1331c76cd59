"""What each kind of velocity needs: the pressure mass, the sweep, and the nodes to coarsen."""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from femamg.kernels.runtime.jit import Array
from femamg.multigrid.algebra.symmetric import SymmetricMatrix
from femamg.multigrid.factorization.factor import Factor
from femamg.multigrid.stokes.augmented import (
    WEIGHT,
    AugmentedGaussSeidel,
    AugmentedMatrix,
    PointSweep,
    Sweeps,
    VelocityMatrix,
    inverse_mass,
    repeated_gauss_seidel,
    summed,
)
from femamg.multigrid.stokes.channels import distance_guide
from femamg.multigrid.stokes.edges import on_ends
from femamg.multigrid.stokes.lines import PatchSweep, enclosing_nodes, line_patches
from femamg.multigrid.stokes.nodes import Nodes, coarsen_nodes
from femamg.multigrid.stokes.stretching import aspect_ratios, stretching
from femamg.multigrid.stokes.velocity import over_relaxed
from femamg.multigrid.stokes.walls import laplacian_factor, wall_energy

# Faces and edges of boxes are at most three to a pressure, and quadratic velocities at least eight.
_NODAL_PER_PRESSURE = 3.5
# Of the diagonal, a coupling is a quarter at most on even cells, and a half on the flattest.
_ALONG_ONE_AXIS = 0.45
# A few slivers in an even mesh are not worth a factorization.
_MANY = 0.1
# The least share of their weight that leaning cells keep.
_LIGHT = 0.1
# The aspect ratio from which nodal velocities are relaxed by lines, if more than a few have it.
_FLAT, _SOME = 15.0, 0.01


class Ordered(NamedTuple):
    """The system in the solver's numbering. Each velocity runs between the pressures `ends`."""

    A: sp.csr_array
    B: sp.csr_array
    ends: Array
    free: Array
    flows: Array | None
    half: SymmetricMatrix  # of A
    G: sp.csr_array | None


class Parts(NamedTuple):
    """The velocity's cycle coarsens `velocities`, and the cycle for Darcy's law `pressures`."""

    W_inverse: Array
    matrix: VelocityMatrix
    sweeps: Sweeps
    velocities: Nodes
    pressures: Nodes
    is_augmented: bool = True
    walls: tuple[Factor, sp.csr_array] | None = None  # what `WallDrag` is made of


def between_pressures(system: Ordered) -> Parts:
    """For MAC, for edges on an even mesh, and for velocities of which nothing is known."""
    if _is_flat_grid(system):  # hats between two pressures would miss flows that alternate in sign
        return at_nodes(system)
    nodes = _pressure_nodes(system)
    first = Nodes(nodes.owners, nodes.guides[:2], nodes.interpolations[:1])
    if _is_three_laplacians(system):
        # The augmentation would couple them, and treble the coarse matrices to save a few steps.
        W_inverse, A = inverse_mass(system.A, system.B) / WEIGHT, system.half
        return Parts(W_inverse, A, partial(over_relaxed, A), nodes, first, False)
    return Parts(*_by_points(system), nodes, first)


def on_edges(system: Ordered) -> Parts:
    """For edge elements. Where cells are stretched, all three parts follow their shape."""
    vectors = None if system.flows is None else system.flows[:3]
    shapes = stretching(system.B, system.ends, vectors)
    if shapes is None:
        return between_pressures(system)
    W_inverse = inverse_mass(system.A, system.B) / shapes.flatness
    nodes = _pressure_nodes(system, shapes.nearness)
    leaning, walls = shapes.leaning > _MANY, None
    if leaning and system.G is not None and (factor := laplacian_factor(system.B, system.G)):
        # With the walls accounted for, the weight may be what suits the velocity's cycle.
        walls = factor, wall_energy(system.A, system.G)
        W_inverse *= np.maximum(shapes.flatness, _LIGHT)
    guide, owners = nodes.guides[0].to_scipy(), nodes.owners
    if leaning and vectors is not None:
        guide = _by_length(system, vectors)
        if len(vectors) == 2:  # all edges of a line's cells; in 3D that costs more than it saves
            owners = sp.csr_array(system.B.T)
    matrix = AugmentedMatrix(system.A, system.B, W_inverse)
    sweep = PatchSweep(matrix, line_patches(guide, owners, shapes.nodes))
    repeats = 2 if leaning or shapes.slanted else 1

    def sweeps(count: int) -> AugmentedGaussSeidel:
        return AugmentedGaussSeidel(matrix, sweep, repeats * count)

    return Parts(W_inverse, matrix, sweeps, nodes, nodes, walls=walls)


def at_nodes(system: Ordered) -> Parts:
    """For Taylor-Hood and the like. Each component is coarsened by its own couplings in A."""
    A, B = system.A, system.B
    assert system.flows is not None
    within = sum(A * flow[:, None] * flow for flow in translations(system.flows))
    velocities = coarsen_nodes(sp.eye_array(A.shape[0], format="csr"), sp.csr_array(within))
    pressures = coarsen_nodes(_owners(system), distance_guide(sp.csr_array(B / A.diagonal()) @ B.T))
    if B.nnz > 2 * B.shape[1]:
        ratios = aspect_ratios(B, translations(system.flows), pressures.guides[0].to_scipy())
        if (ratios > _FLAT).mean() > _SOME:
            return Parts(*_by_lines(system, ratios, pressures), velocities, pressures)
    return Parts(*_by_points(system), velocities, pressures)


def are_nodal(flows: Array, pressures: int) -> bool:
    """Whether the velocities are the components of a field at nodes."""
    return flows.shape[1] > _NODAL_PER_PRESSURE * pressures and _separate(translations(flows))


def translations(flows: Array) -> Array:
    """The flows without the rotations that may follow those of nodal velocities."""
    return flows[:2] if _separate(flows[:2]) else flows[:3]


def _separate(flows: Array) -> bool:
    """Whether each velocity lies along one axis, but for those on a slanted boundary."""
    return bool((np.count_nonzero(flows, axis=0) == 1).mean() > 0.8)


def _is_three_laplacians(system: Ordered) -> bool:
    """Whether it is MAC in 3D, with no coupling between the components of the velocity."""
    A, B, flows = system.A, system.B, system.flows
    if flows is None or len(flows) != 3 or B.nnz > 2 * B.shape[1]:
        return False
    axis = np.array([1, 2, 4], np.uint8) @ (flows != 0.0)
    return _separate(flows) and np.array_equal(axis[A.indices], axis.repeat(np.diff(A.indptr)))


def _is_flat_grid(system: Ordered) -> bool:
    """Whether it is MAC, with many velocities coupled along one axis almost alone."""
    A, B, flows = system.A, system.B, system.flows
    if flows is None or B.nnz > 2 * B.shape[1] or not _separate(flows):
        return False
    strongest = np.minimum.reduceat(A.data, A.indptr[:-1])
    return bool((-strongest > _ALONG_ONE_AXIS * A.diagonal()).mean() > 0.5)


def _by_points(system: Ordered) -> tuple[Array, VelocityMatrix, Sweeps]:
    A, B, W_inverse = system.A, system.B, inverse_mass(system.A, system.B)
    if B.nnz <= 2 * B.shape[1]:
        whole = summed(A, B, W_inverse)
        return W_inverse, whole, partial(repeated_gauss_seidel, whole)
    matrix = AugmentedMatrix(A, B, W_inverse)
    return W_inverse, matrix, partial(AugmentedGaussSeidel, matrix, PointSweep(matrix))


def _by_lines(
    system: Ordered, ratios: Array, pressures: Nodes
) -> tuple[Array, VelocityMatrix, Sweeps]:
    """Flat cells have pressures that drive little flow. Lines bear the weight that these need."""
    A, B, flat = system.A, system.B, ratios > _FLAT
    W_inverse = inverse_mass(A, B) * np.maximum(ratios / _FLAT, 1.0)
    matrix = AugmentedMatrix(A, B, W_inverse)
    lines = line_patches(pressures.guides[0].to_scipy(), enclosing_nodes(A, B), flat)
    return W_inverse, matrix, partial(AugmentedGaussSeidel, matrix, PatchSweep(matrix, lines))


def _pressure_nodes(system: Ordered, nearness: Array | float = 1.0) -> Nodes:
    """The coarsening of the pressures, joined by the velocities that run between them."""
    conductance = system.B.power(2).sum(axis=0) / system.A.diagonal() * nearness
    return coarsen_nodes(_owners(system), _laplacian(system, conductance))


def _by_length(system: Ordered, vectors: Array) -> sp.csr_array:
    """The Laplacian of the edges' lengths alone. On leaning cells the conductances are erratic."""
    squares = (vectors**2).sum(axis=0)
    return _laplacian(system, 1.0 / np.where(squares > 0.0, squares, np.inf))


def _laplacian(system: Ordered, conductance: Array) -> sp.csr_array:
    """On the pressures, with a conductance for each velocity between two of them."""
    G = on_ends(system.ends, (-1.0, 1.0), system.B.shape[0])
    return sp.csr_array(G.T * conductance) @ G


def _owners(system: Ordered) -> sp.csr_array:
    m, n = system.B.shape
    coupled = system.free & (np.bincount(system.B.indices, minlength=n) > 0)
    return sp.csr_array(on_ends(system.ends, (0.5, 0.5), m) * coupled[:, None])
