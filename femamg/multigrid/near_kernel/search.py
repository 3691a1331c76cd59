"""Algorithm 1: the local near kernel of A."""

from numbers import Integral, Real

import numpy as np
import scipy.sparse as sp

from femamg.kernels.near_kernel.local_sets import LARGEST_SET, Rules
from femamg.kernels.runtime.jit import Array
from femamg.multigrid.inputs.arrays import MatrixLike
from femamg.multigrid.inputs.matrix import system_matrix
from femamg.multigrid.near_kernel.edge_mesh import Stars
from femamg.multigrid.near_kernel.finder import ON_EDGE, ON_FACE, Finder, LocalVectors

# Above this eigenvalue, relative to the diagonal, a point smoother copes without the vector.
_EPSILON = 0.1
# Far enough for a vertex with 17 triangles.
_REACH = 8


def near_kernel(A: MatrixLike, m: int | None = None, epsilon: float | None = None) -> sp.csr_array:
    """One column of unit length for each local near-kernel vector of the symmetric A.

    The columns are the vertex gradients of a curl-curl matrix, their rotations for grad-div in 2D,
    and the curls of the edges for grad-div in 3D. A scalar H1 matrix has none.

    Parameters
    ----------
    A : sparse matrix or array, shape (n, n)
        Real or complex symmetric, from elements of the lowest order.
    m : int, optional
        How many steps in the graph of A a support may span. By default each set grows until it
        holds a vector or the energy stops falling.
    epsilon : float, optional
        The largest local eigenvalue, after A is scaled to a unit diagonal. By default a vector
        counts if its eigenvalue stands clear of those of the sets around it, up to 0.1.

    Returns
    -------
    scipy.sparse.csr_array, shape (n, count)
        The vectors. Vertices and edges on a Dirichlet boundary give none.

    Raises
    ------
    ValueError
        If A is not square, symmetric and finite, or `m` or `epsilon` is out of range.

    Examples
    --------
    A grid of 6 x 6 squares has 25 inner vertices, each with four edges.

    >>> import femamg
    >>> from femamg.fem import assemble
    >>> from femamg.mesh import box_mesh
    >>> N = femamg.near_kernel(assemble(box_mesh("quad", 6)).A)
    >>> N.shape, N.nnz
    ((60, 25), 100)
    """
    if m is not None and (not isinstance(m, Integral) or m < 1):
        raise ValueError(f"m must be a positive integer, not {m!r}")
    if epsilon is not None and not (isinstance(epsilon, Real) and 0.0 < epsilon < 1.0):
        raise ValueError(f"epsilon must lie between 0 and 1, not {epsilon!r}")
    V, _, _, scale = local_vectors(system_matrix(A).real, m, epsilon)
    V.data *= np.repeat(scale, np.diff(V.indptr))
    V.data /= np.sqrt(np.bincount(V.indices, V.data**2))[V.indices]
    return V


def local_vectors(
    A: sp.csr_array, m: int | None = None, epsilon: float | None = None, on_edges: bool = False
) -> LocalVectors:
    """The search behind `near_kernel`. `on_edges` says that A is a curl-curl matrix in 3D."""
    scaled, scale = unit_diagonal(A)
    rows = np.flatnonzero(np.diff(scaled.indptr) > 1)
    reach = _REACH if m is None else int(min(m, LARGEST_SET))
    rules, most = Rules(reach, float(epsilon or _EPSILON), False), ON_EDGE
    if not on_edges:
        rules, most = _probe(scaled, rows, rules)
    finder = Finder(scaled, rules, max(most, 1))
    if most and len(rows):
        # Rows with a single cell: those of a natural boundary, and some beside a Dirichlet one.
        lengths = np.diff(scaled.indptr)[rows]
        outer = rows[2 * lengths <= np.quantile(lengths, 0.9) + 1]
        if most == ON_FACE:
            finder.run_inside(rows, outer)
        finder.run_in_corners(outer)
        finder.run(rows)
        finder.audit(rows)
    return finder.vectors(scale)


def star_vectors(A: sp.csr_array, stars: Stars) -> LocalVectors:
    """A vector on each star of edges. Where one is in doubt, what the search finds goes first."""
    scaled, scale = unit_diagonal(A)
    finder = Finder(scaled, Rules(_REACH, _EPSILON, False), ON_EDGE)
    finder.adopt(stars.edges[stars.certain])
    rows = np.flatnonzero(np.diff(scaled.indptr) > 1)
    finder.run(rows)
    finder.audit(rows)
    finder.adopt(stars.edges[~stars.certain])
    return finder.vectors(scale)


def unit_diagonal(A: sp.csr_array) -> tuple[sp.csr_array, Array]:
    """S A S with a unit diagonal, and the diagonal of S."""
    A = sp.csr_array(A, dtype=float, copy=True)
    A.sum_duplicates()
    d = A.diagonal()
    scale = np.divide(1.0, np.sqrt(np.abs(d)), out=np.zeros_like(d), where=d > 0.0)
    A.data *= scale[A.indices]
    A.data *= np.repeat(scale, np.diff(A.indptr))
    A.eliminate_zeros()
    return A, scale


def _probe(A: sp.csr_array, rows: Array, rules: Rules) -> tuple[Rules, int]:
    """From a sample of rows: how sets should grow, and how many vectors a row can lie in.

    In 2D, and for grad-div, a support is a ring of cells, and the energy gives no hint of it
    until it closes. For curl-curl in 3D the energy leads the way, and whole balls are too large.
    """
    rng = np.random.default_rng(0)
    sample = rng.choice(rows, min(len(rows), max(400, len(rows) // 500)), replace=False)
    # An unknown between two cells of a ring is coupled to at most 11, itself among them.
    rules = rules._replace(by_distance=bool(np.diff(A.indptr)[sample].sum() <= 11 * len(sample)))
    sizes = np.zeros((0, ON_FACE))
    for by_distance in rules.by_distance, not rules.by_distance:
        rules = rules._replace(by_distance=by_distance)
        finder = Finder(A, rules, ON_FACE if by_distance else ON_EDGE)
        finder.run(sample, spread=False)
        sizes = finder.sizes(sample)
        if sizes.any():
            break
    if not sizes.any():
        return rules, 0
    return rules, ON_FACE if rules.by_distance and _on_faces(sizes) else ON_EDGE


def _on_faces(sizes: Array) -> bool:
    """Whether rows with these vectors are faces of a 3D mesh.

    An edge of a narrow quadrilateral mesh may lie in two stars of 4 and a cut across the mesh.
    """
    descending = -np.sort(-sizes[sizes[:, 0] > 0], axis=1)
    faces = (descending[:, 3] > 0) | ((descending[:, 2] > 0) & (descending[:, 1] > 4))
    return bool(faces.mean() > 0.1)
