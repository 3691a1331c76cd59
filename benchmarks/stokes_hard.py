"""GMRES iterations to 1e-8 for a lid-driven cavity with stretched cells, or with a stiff block.

python benchmarks/stokes_hard.py stretched|block [--unknowns 10000] [--scheme NAME]...

Counts in round brackets are from A and B alone, and those in square ones have the uniform flows but
not G. A star marks a solve that did not converge.
"""

import argparse
import warnings

import numpy as np
from stokes_accuracy import distorted

import femamg
from femamg.fem.stokes import assemble_stokes
from femamg.mesh import box_mesh

# The unknowns in a square or cube, for each scheme and cell type.
DENSITIES = {
    "mac": {"quad": 3, "hexahedron": 4},
    "edge": {"triangle": 4, "quad": 3, "tetra": 9, "hexahedron": 5},
    "taylor-hood": {"triangle": 9, "quad": 9, "tetra": 25, "hexahedron": 25},
}
RATIOS = 10, 100


def pressed(mesh, ratio):
    return mesh.replace(points=mesh.points / [1, ratio, 1][: mesh.dimension])


def flat(cell_type, n, ratio):
    return pressed(box_mesh(cell_type, n), ratio)


def uneven(cell_type, n, ratio):
    return pressed(distorted(cell_type, n), ratio)


def layer(cell_type, n, ratio):
    """The upper half of the rows of cells thins geometrically towards the lid."""
    mesh = box_mesh(cell_type, n)
    heights = np.minimum(ratio ** (np.arange(n) / (n // 2)), ratio)[::-1]
    levels, points = np.append(0, np.cumsum(heights)) / heights.sum(), mesh.points.copy()
    points[:, 1] = levels[np.rint(n * points[:, 1]).astype(int)]
    return mesh.replace(points=points)


def bent(cell_type, n, ratio):
    """A boundary layer on an arc of half a radian."""
    mesh = layer(cell_type, n, ratio)
    points, angle, radius = mesh.points.copy(), mesh.points[:, 0] / 2, 1.5 + mesh.points[:, 1]
    points[:, 0], points[:, 1] = radius * np.sin(angle), radius * np.cos(angle)
    return mesh.replace(points=points)


def count(system, **options):
    result = femamg.stokes_solver(system.A, system.B, **options).solve(system.b, maxiter=300)
    return f"{result.iterations}{'' if result.converged else '*'}"


def stretched_row(scheme, cell_type, n):
    for shape in (flat, layer) if scheme == "mac" else (flat, layer, bent, uneven):
        for ratio in RATIOS:
            mesh = shape(cell_type, n, ratio)
            lid = (lambda x: [x[1], -x[0], 0][: len(x)]) if shape is bent else [1, 0, 0]
            walls = {"y_max": lid if shape is bent else lid[: mesh.dimension]}
            system = assemble_stokes(mesh, dirichlet=walls, scheme=scheme)
            flows = {"uniform_flows": system.uniform_flows}
            text = f"{shape.__name__} {ratio}: {count(system, G=system.G, **flows)}"
            if scheme == "edge" and shape is uneven:
                text += f" [{count(system, **flows)}]"
            yield f"{text} ({count(system)})" if scheme == "edge" else text


def block_row(scheme, cell_type, n):
    mesh = box_mesh(cell_type, max(8, 8 * round(n / 8)))
    mesh = mesh.with_region("block", lambda x: (abs(x - 0.375) < 0.125).all(axis=0))
    along, down = np.eye(mesh.dimension)[0], -np.eye(mesh.dimension)[1]
    drives = {
        "lid": {"dirichlet": {"y_max": along}},
        "gravity": {"source": {"block": 2 * down, None: down}},
        "weight of the block alone": {"source": {"block": down}},
    }
    for name, data in drives.items():
        system = assemble_stokes(mesh, {"block": 1e6}, scheme=scheme, **data)
        yield f"{name}: {count(system, uniform_flows=system.uniform_flows)}"
    yield f"{len(system.b):,} unknowns"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=("stretched", "block"))
    parser.add_argument("--unknowns", type=int, default=10_000)
    parser.add_argument("--scheme", choices=DENSITIES, action="append", help="default: all")
    args = parser.parse_args()
    warnings.simplefilter("ignore", femamg.ConvergenceWarning)
    row = stretched_row if args.kind == "stretched" else block_row
    for scheme in args.scheme or (DENSITIES if args.kind == "stretched" else ["taylor-hood"]):
        for cell_type, density in DENSITIES[scheme].items():
            dimension = 2 if cell_type in ("triangle", "quad") else 3
            n = round((args.unknowns / density) ** (1 / dimension))
            print(f"{scheme}, {cell_type}:", "; ".join(row(scheme, cell_type, n)), flush=True)


if __name__ == "__main__":
    main()
