"""The Stokes solver on the nodes of a refinement, in place of the nodal coarsening."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from scipy import sparse

from femamg.fem.spaces.interpolation import geometric_interpolation
from femamg.fem.spaces.space import Space
from femamg.fem.stokes.scheme import local_entities
from femamg.fem.stokes.system import StokesSystem
from femamg.kernels.runtime.jit import Array
from femamg.mesh import Mesh
from femamg.multigrid.hierarchy import Hierarchy
from femamg.multigrid.stokes.blocks import checked_blocks
from femamg.multigrid.stokes.factory import block_hierarchy
from femamg.multigrid.stokes.nodes import Nodes, coarsen_nodes


def geometric_stokes_solver(system: StokesSystem, coarse_meshes: Sequence[Mesh]) -> Hierarchy:
    """A Stokes solver whose coarse velocities are the (multi)linear fields of coarser meshes.

    Parameters
    ----------
    system : StokesSystem
    coarse_meshes : sequence of Mesh
        Those that the system's mesh was refined from, coarsest first. Below the coarsest, the
        nodal coarsening takes over.

    Returns
    -------
    Hierarchy
        As from `femamg.stokes_solver`.

    Raises
    ------
    ValueError
        If there is no coarse mesh, or one is not the `refine` of the one before.

    Examples
    --------
    >>> from femamg.fem.stokes import assemble_stokes, geometric_stokes_solver
    >>> from femamg.mesh import box_mesh, refine
    >>> coarse = box_mesh("quad", 8)
    >>> system = assemble_stokes(refine(coarse), dirichlet={"y_max": [1, 0]})
    >>> geometric_stokes_solver(system, [coarse]).solve(system.b).converged
    True
    """
    if not coarse_meshes:
        raise ValueError("geometric multigrid needs a coarser mesh")
    mesh, scheme = system.scheme.mesh, system.scheme
    spaces = [Space(level, "nodal") for level in (mesh, *reversed(coarse_meshes))]
    given = [geometric_interpolation(coarse, fine) for fine, coarse in pairwise(spaces)]
    if scheme.order > 1:  # the linear fields of the same mesh come first
        given.insert(0, sparse.eye_array(spaces[0].size, format="csr"))
    owners = scheme.vertex_weights()
    G, ends = mesh.topology.gradient(), mesh.points[local_entities(Space(mesh, "edge"))]
    laplacian = sparse.csr_array(G.T / ((ends[:, 1] - ends[:, 0]) ** 2).sum(axis=1)) @ G
    return block_hierarchy(
        checked_blocks(system.A, system.B, system.G),
        system.uniform_flows,
        partial(_nodes, owners, laplacian, given),
    )


def _nodes(
    owners: sparse.csr_array,
    laplacian: sparse.csr_array,
    given: list[sparse.csr_array],
    order: Array,
) -> Nodes:
    return coarsen_nodes(owners[order], laplacian, given)
