"""A spanning forest of cells, and the elimination of its faces from the leaves inward.

Cell c has the faces faces[c], then -1. Face f joins the cells cells_of[f], or is open if the
second is -1.
"""

from femamg.kernels.runtime.hints import entries
from femamg.kernels.runtime.jit import Array, kernel
from femamg.kernels.runtime.rows import Rows

UNSEEN, ROOT = -2, -1


@kernel
def spanning_forest(faces: Array, cells_of: Array, order: Array, stem: Array) -> None:
    """List the cells breadth first. stem[c], UNSEEN on entry, becomes the face that led to c."""
    count = done = 0
    for root in range(len(faces)):
        if stem[root] == UNSEEN:
            order[count], stem[root] = root, ROOT
            count += 1
        while done < count:
            c = order[done]
            done += 1
            for f in faces[c]:
                if f >= 0 and cells_of[f, 1] >= 0:
                    beyond = cells_of[f, 0] + cells_of[f, 1] - c
                    if stem[beyond] == UNSEEN:
                        order[count], stem[beyond] = beyond, f
                        count += 1


@kernel
def mark_paths(cells_of: Array, stem: Array, starts: Array, on_path: Array) -> None:
    """Mark the cells from each start to its root."""
    for c in starts:
        while not on_path[c]:
            on_path[c] = True
            if stem[c] != ROOT:
                c = cells_of[stem[c], 0] + cells_of[stem[c], 1] - c


@kernel
def eliminate_leaves(M: Rows, shift: float, d_inverse: Array) -> None:
    """m_ik -= m_ij m_jk / m_jj for i, k > j, for each j < len(d_inverse). None may add an entry.

    The diagonal is first raised by the factor 1 + shift, so that rounding cannot turn a pivot.
    """
    indptr, indices, data = M
    for i in range(len(indptr) - 1):
        for e in entries(indptr, i):
            data[e] *= 1.0 + shift * (indices[e] == i)
    for j in range(len(d_inverse)):
        for e in entries(indptr, j):
            if indices[e] == j and data[e] != 0.0:
                d_inverse[j] = 1.0 / data[e]
        for e in entries(indptr, j):
            if indices[e] > j:
                for m in entries(indptr, j):
                    if indices[m] > j:
                        for k in entries(indptr, indices[e]):
                            if indices[k] == indices[m]:
                                data[k] -= data[e] * data[m] * d_inverse[j]


@kernel
def inward(U: Rows, d_inverse: Array, x: Array) -> None:
    """x_j /= d_j and x_i -= u_ji x_j, for each row j of U in turn."""
    for j in range(len(d_inverse)):
        x[j] *= d_inverse[j]
        for e in entries(U.indptr, j):
            x[U.indices[e]] -= U.data[e] * x[j]


@kernel
def outward(U: Rows, d_inverse: Array, x: Array) -> None:
    """x_j -= sum_i u_ji x_i / d_j, from the last row of U to the first."""
    for j in range(len(d_inverse) - 1, -1, -1):
        for e in entries(U.indptr, j):
            x[j] -= d_inverse[j] * U.data[e] * x[U.indices[e]]
