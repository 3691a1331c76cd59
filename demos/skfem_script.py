"""A plain scikit-fem script, in which only the `solver=` argument comes from femamg."""

import numpy as np
import skfem
from skfem.helpers import curl, dot

from femamg.fem import SkfemSolver


def exact(x):
    x, y, z = np.sin(np.pi * np.asarray(x))
    return np.array([y * z, z * x, x * y])


@skfem.BilinearForm
def energy(u, v, _):
    return dot(curl(u), curl(v)) + dot(u, v)


@skfem.LinearForm
def load(v, w):
    return (2 * np.pi**2 + 1) * dot(exact(w.x), v)


@skfem.Functional
def squared_error(w):
    return dot(w.u - exact(w.x), w.u - exact(w.x))


def main(n=12):
    basis = skfem.Basis(
        skfem.MeshTet.init_tensor(*3 * [np.linspace(0, 1, n + 1)]), skfem.ElementTetN1()
    )
    D = basis.get_dofs()
    solver = SkfemSolver(basis, D=D)
    u = skfem.solve(
        *skfem.condense(energy.assemble(basis), load.assemble(basis), D=D), solver=solver
    )
    error = np.sqrt(squared_error.assemble(basis, u=u))
    print(solver.hierarchy)
    print(f"{solver.result.iterations} iterations, L2 error {error:.3f}")
    return solver.result, error


if __name__ == "__main__":
    main()
