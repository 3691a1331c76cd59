"""Nodal matrices that come from cancellation: clearing their noise, and guiding the coarsening."""

import numpy as np

from femamg.kernels.runtime.hints import entries
from femamg.kernels.runtime.jit import Array, inlined, kernel, signed
from femamg.kernels.runtime.rows import Index, Rows

_WALL = 0.03


@kernel
def clear_lanes(start: int, stop: int, L: Rows, null: Array) -> None:
    """Zero the `null` rows and columns of each lane."""
    for i in range(start, stop):
        for k in entries(L.indptr, i):
            for lane in range(null.shape[1]):
                L.data[k, lane] *= not (null[i, lane] | null[L.indices[k], lane])


@kernel
def balance_lane(start: int, stop: int, L: Rows, lane: int, d: Array) -> None:
    """d = -(L + L') 1 in one lane, for the half L of a forward sweep."""
    for i in range(start, stop):
        total = 0.0
        for k in entries(L.indptr, i):
            total += L.data[k, lane]
            d[L.indices[k], lane] -= L.data[k, lane]
        d[i, lane] = -total


@inlined
def _across(edge: int, ends: Array, a: int) -> int:
    return ends[edge, 0] ^ ends[edge, 1] ^ Index(a)  # type: ignore[no-any-return]


@kernel
def survey(
    start: int,
    stop: int,
    A_N: Rows,
    incident: Rows,
    ends: Array,
    d: Array,
    size: Array,
    wall: Array,
) -> None:
    """At each node: the largest d, the diagonal of A, and whether it is on a Dirichlet boundary.

    A row of A_N with a negative diagonal shows -beta, and gets the other sign.

    The edges along such a boundary are no unknowns. So the gradient of a node there has a curl,
    which couples it about as strongly as d to nodes that no edge leads to. The largest d counts,
    since in a long hexahedron the mass alone outweighs that of the long edges.
    """
    joined = np.zeros(len(wall), Index)
    for a in range(start, stop):
        joined[a], largest, own = a + 1, 0.0, 0.0
        for k in entries(incident.indptr, a):
            edge = incident.indices[k]
            joined[_across(edge, ends, a)] = a + 1
            largest = max(largest, d[edge])
        least = most = 0.0
        for k in entries(A_N.indptr, a):
            apart = A_N.data[k] * (joined[A_N.indices[k]] != a + 1)
            own += A_N.data[k] * (A_N.indices[k] == a)
            least, most = min(least, apart), max(most, apart)
        if own < 0.0:
            for k in entries(A_N.indptr, a):
                A_N.data[k] = -A_N.data[k]
        size[a], wall[a] = largest, (most if own < 0.0 else -least) > _WALL * largest


@kernel
def _two_steps(a: int, incident: Rows, ends: Array, size: Array, keep: float, out: Array) -> None:
    """out[c] = keep times the largest min(size[ab], size[bc]) and its own value."""
    for k in entries(incident.indptr, a):
        first = incident.indices[k]
        b = _across(first, ends, a)
        for m in entries(incident.indptr, b):
            c = _across(incident.indices[m], ends, b)
            out[c] = keep * max(out[c], min(size[first], size[incident.indices[m]]))


@inlined
def _widest_path(b: int, incident: Rows, ends: Array, size: Array, two_steps: Array) -> float:
    """The least size on the best path of two edges to b, or else of three. Infinite without one."""
    widest = two_steps[b]
    if widest == 0.0:
        for k in entries(incident.indptr, b):
            edge = incident.indices[k]
            widest = max(widest, min(size[edge], two_steps[_across(edge, ends, b)]))
    return widest if widest > 0.0 else np.inf


@kernel
def guide(
    start: int,
    stop: int,
    A_N: Rows,
    incident: Rows,
    ends: Array,
    d: Array,
    slack: float,
    node_size: Array,
    wall: Array,
    floor: float,
) -> None:
    """A_N[a, b] becomes m (A_N[a, b] - floor m) off the diagonal, with rows that sum to zero.

    m is the least of node_size[a], node_size[b] and slack times d along the way from a to b. So
    the diagonals of a long cell are as weak as its long edges, however the cells are graded.
    An edge from wall to wall crosses a gap, and gets the floor alone: each wall has a potential
    of its own. `incident` lists the edges at each node.
    """
    indptr, indices, data = A_N
    bound, two_steps = np.empty(len(node_size)), np.zeros(len(node_size))
    for a in range(len(bound)):
        bound[a] = np.inf
    for a in range(start, stop):
        least = np.inf
        for k in entries(incident.indptr, a):
            edge = incident.indices[k]
            bound[_across(edge, ends, a)], least = slack * d[edge], min(least, slack * d[edge])
        degree = incident.indptr[a + 1] - incident.indptr[a]
        needs_paths = least < node_size[a] and indptr[a + 1] - indptr[a] > degree + 1
        if needs_paths:
            _two_steps(a, incident, ends, d, 1.0, two_steps)
        total, middle = 0.0, -1
        for k in entries(indptr, a):
            b = indices[k]
            m = min(min(node_size[a], node_size[b]), bound[b])
            if needs_paths and bound[b] == np.inf and not wall[a] & wall[b]:
                m = min(m, slack * _widest_path(b, incident, ends, d, two_steps))
            crosses = wall[a] & wall[b] & (bound[b] < np.inf)
            data[k] = m * ((0.0 if crosses else data[k]) - floor * m)
            if b == a:
                middle = signed(k)
            else:
                total += data[k]
        if middle >= 0:
            data[middle] = -total
        for k in entries(incident.indptr, a):
            bound[_across(incident.indices[k], ends, a)] = np.inf
        if needs_paths:
            _two_steps(a, incident, ends, d, 0.0, two_steps)


@kernel
def largest_at_nodes(ends: Array, edge_size: Array, node_size: Array) -> None:
    """node_size[a] becomes at least the size of each edge at a."""
    for e in range(len(ends)):
        a, b = ends[e, 0], ends[e, 1]
        node_size[a] = max(node_size[a], edge_size[e])
        node_size[b] = max(node_size[b], edge_size[e])
