"""The passes of CG in the form of Chronopoulos and Gear, for a vector or a block of columns.

That form multiplies A with z = M r, not with p. If M ends with a backward Gauss-Seidel sweep that
changes z by c, then A z = r + L c, and z'A z = z'r + c'L'z. So that sweep gives both scalar
products, and the first one of the next cycle forms A z in passing: L is read twice, not thrice.

Each kernel writes its scalar products, one for each column, to the entries of `sums`.
"""

from femamg.kernels.runtime.hints import ALL, entries, expect, prefetch, stream
from femamg.kernels.runtime.jit import Array, kernel
from femamg.kernels.runtime.lanes import add_to, conjugate, load, store, zero
from femamg.kernels.runtime.rows import Rows

# x, p, s = A p, and the residual r.
State = tuple[Array, Array, Array, Array]


@kernel
def products(start: int, stop: int, r: Array, s: Array, z: Array, Az: Array, sums: Array) -> None:
    """r'z, z'A z, s'z and conj(r)'z"""
    rz = curvature = sz = energy = zero(z)
    for i in range(start, stop):
        rz += load(r, i) * load(z, i)
        curvature += load(Az, i) * load(z, i)
        sz += load(s, i) * load(z, i)
        energy += conjugate(load(r, i)) * load(z, i)
    store(sums, 0, rz)
    store(sums, 1, curvature)
    store(sums, 2, sz)
    store(sums, 3, energy)


@kernel
def step(
    start: int, stop: int, factors: Array, state: State, z: Array, Az: Array, sums: Array
) -> None:
    """p = z + beta p, s = A z + beta s, x += alpha p and r -= alpha s. The sum is conj(r)'r."""
    x, p, s, r = state
    alpha, beta, squares = load(factors, 0), load(factors, 1), zero(r)
    for i in range(start, stop):
        direction, image = load(z, i) + beta * load(p, i), load(Az, i) + beta * load(s, i)
        left = load(r, i) - alpha * image
        store(p, i, direction)
        store(s, i, image)
        add_to(x, i, alpha * direction)
        store(r, i, left)
        squares += conjugate(left) * left
    store(sums, 0, squares)


@kernel
def sweep_and_products(
    start: int,
    stop: int,
    L: Rows,
    band: int,
    d_inverse: Array,
    state: State,
    z: Array,
    c: Array,
    t: Array,
    mask: int,
    sums: Array,
) -> None:
    """c = (L' + D)^-1 (r - A z) and z += c, with the sums of `products`.

    It collects L'z in t[i & mask], as `backward_sweep` does.
    """
    indptr, indices, data = L
    _, _, s, r = state
    rz = excess = sz = energy = zero(z)
    for i in range(stop - 1, start - 1, -1):
        prefetch(z, i - band)
        prefetch(t, (i - band) & mask)
        stream(indices, indptr[i], -1)
        stream(data, indptr[i], -1)
        defect = given = load(r, i)
        for k in entries(indptr, i):
            expect(z, indices, k, -1, ALL)
            expect(t, indices, k, -1, mask)
            defect -= load(data, k) * load(z, indices[k])
        upper = load(t, i & mask)
        store(t, i & mask, zero(t))
        own = (defect - upper) * load(d_inverse, i)
        change = own - load(z, i)
        store(z, i, own)
        store(c, i, change)
        for k in entries(indptr, i):
            add_to(t, indices[k] & mask, load(data, k) * own)
        rz += given * own
        excess += change * upper
        sz += load(s, i) * own
        energy += conjugate(given) * own
    store(sums, 0, rz)
    store(sums, 1, rz + excess)
    store(sums, 2, sz)
    store(sums, 3, energy)


@kernel
def step_and_sweep(
    start: int,
    stop: int,
    L: Rows,
    d_inverse: Array,
    factors: Array,
    state: State,
    z: Array,
    c: Array,
    t: Array,
    sums: Array,
) -> None:
    """`step` with A z = r + L c, and then z = (L + D)^-1 r and t = r - A z for the new r."""
    indptr, indices, data = L
    x, p, s, r = state
    alpha, beta, squares = load(factors, 0), load(factors, 1), zero(r)
    for i in range(start, stop):
        stream(data, indptr[i], 1)
        image, lower = load(r, i) + beta * load(s, i), zero(z)
        for k in entries(indptr, i):
            expect(c, indices, k, 1, ALL)
            expect(z, indices, k, 1, ALL)
            expect(t, indices, k, 1, ALL)
            image += load(data, k) * load(c, indices[k])
            lower += load(data, k) * load(z, indices[k])
        direction, left = load(z, i) + beta * load(p, i), load(r, i) - alpha * image
        own = (left - lower) * load(d_inverse, i)
        store(p, i, direction)
        store(s, i, image)
        add_to(x, i, alpha * direction)
        store(r, i, left)
        store(z, i, own)
        store(t, i, zero(t))
        for k in entries(indptr, i):
            store(t, indices[k], load(t, indices[k]) - load(data, k) * own)
        squares += conjugate(left) * left
    store(sums, 0, squares)
