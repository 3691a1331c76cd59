"""The map from the reference cell, at many points side by side."""

from femamg.kernels.runtime.jit import Array, kernel


@kernel
def cofactors(J: Array, C: Array, determinant: Array) -> None:
    """C = det(J) J^-T and det(J), for the matrices J[:, :, q] of size 2 or 3."""
    size = len(J)
    for i in range(size):
        for j in range(size):
            if size == 2:
                for q in range(len(determinant)):
                    C[i, j, q] = (1.0 if i == j else -1.0) * J[1 - i, 1 - j, q]
            else:
                a, b, c, d = (i + 1) % 3, (i + 2) % 3, (j + 1) % 3, (j + 2) % 3
                for q in range(len(determinant)):
                    C[i, j, q] = J[a, c, q] * J[b, d, q] - J[a, d, q] * J[b, c, q]
    for q in range(len(determinant)):
        determinant[q] = J[0, 0, q] * C[0, 0, q] + J[0, 1, q] * C[0, 1, q]
        if size == 3:
            determinant[q] += J[0, 2, q] * C[0, 2, q]
