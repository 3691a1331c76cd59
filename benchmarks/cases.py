"""The systems of the benchmarks: meshed and assembled once, and kept in build/benchmarks."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from femamg.fem import assemble
from femamg.mesh import Mesh, box_mesh, read_mesh

ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "build" / "benchmarks"
sys.path.insert(0, str(ROOT / "meshes"))

# Unknowns in a unit square or cube, times the cell size to the power of the dimension.
_DENSITY = {
    "quads": 2.0,
    "triangles": 3.46,
    "uniform tets": 7.0,
    ("tets", "curl-curl"): 5.25,
    ("tets", "grad-div"): 9.2,
}


@dataclass(frozen=True)
class Case:
    """`mesh` is quads, triangles, tets or uniform tets; `domain` names a mesh-making function.

    With `jumps`, alpha is 1e-3 times and beta 1e6 times as large in the conductor.
    """

    mesh: str
    unknowns: int
    problem: str = "curl-curl"
    domain: str = ""
    beta: float = 0.01
    jumps: bool = False

    @property
    def dimension(self) -> int:
        return 3 if "tets" in self.mesh else 2

    @property
    def name(self) -> str:
        extras = [self.domain.replace("_", " ")] if self.domain and not self.jumps else []
        extras += ["jumps"] * self.jumps + [f"beta {self.beta:g}"] * (self.beta != 0.01)
        return ", ".join([self.problem, self.mesh, *extras])

    @property
    def is_banded(self) -> bool:
        return self.mesh in ("quads", "uniform tets")

    def warm_up(self) -> "Case":
        """A small system that runs the same kernels."""
        return replace(self, unknowns=30_000, domain="", beta=0.01, jumps=False)

    def file(self) -> Path:
        return _stored(self.name, self.unknowns, self._arrays)

    def _mesh(self) -> Mesh:
        density = _DENSITY.get(self.mesh) or _DENSITY[self.mesh, self.problem]
        size = (density / self.unknowns) ** (1 / self.dimension)
        if self.is_banded:
            return box_mesh("quad" if self.mesh == "quads" else "tetra", round(1 / size + 0.4))
        import domains
        import generate

        domain = "conductor_in_air" if self.jumps else self.domain
        domain = domain or ("cube" if self.dimension == 3 else "square")
        path = FOLDER / f"{domain}_{size:.5f}.msh"
        if not path.exists() and hasattr(domains, domain):
            getattr(domains, domain)(path, size)
        elif not path.exists():
            getattr(generate, domain)(path, size, binary=True)
        return read_mesh(path)

    def _arrays(self) -> dict[str, np.ndarray]:
        alpha, beta = 1.0, self.beta
        if self.jumps:
            alpha, beta = {"conductor": 1e-3, None: 1.0}, {"conductor": 1e6 * beta, None: beta}
        return _assembled(self._mesh(), problem=self.problem, alpha=alpha, beta=beta)


@dataclass(frozen=True)
class HardCase:
    """One of `hard_cases.py`. b is A times a random vector, so that rounding sets no floor."""

    name: str
    unknowns: int

    @property
    def is_banded(self) -> bool:
        return False

    def warm_up(self) -> "HardCase":
        return replace(self, unknowns=min(self.unknowns, 100_000))

    def file(self) -> Path:
        # A `Case` may have the same name, with another mesh and other coefficients.
        return _stored(f"hard_{self.name}", self.unknowns, self._arrays)

    def _arrays(self) -> dict[str, np.ndarray]:
        from hard_cases import HARD_CASES

        mesh, keywords = HARD_CASES[self.name](self.unknowns)
        return _assembled(mesh, in_range=True, **keywords)


def _stored(name: str, unknowns: int, arrays: Callable[[], dict[str, np.ndarray]]) -> Path:
    """The system as an .npz file, which is made if it is missing."""
    path = FOLDER / f"{name.replace(', ', '_').replace(' ', '-')}_{unknowns}.npz"
    if not path.exists():
        print(f"assembling {name} at {unknowns:,} unknowns", file=sys.stderr)
        FOLDER.mkdir(parents=True, exist_ok=True)
        np.savez(path.with_suffix(".part.npz"), **arrays())
        path.with_suffix(".part.npz").rename(path)
    return path


def _assembled(mesh: Mesh, in_range: bool = False, **keywords: object) -> dict[str, np.ndarray]:
    system = assemble(mesh, **keywords)
    matrices = {"A": system.A, "G": system.G}
    b = np.random.default_rng(0).standard_normal(len(system.b))
    arrays = {"b": system.A @ b if in_range else b, "coordinates": system.coordinates}
    if system.C is not None:
        # hypre's ADS needs the Dirichlet faces as identity rows, and so their rows of C.
        fixed = np.setdiff1d(np.arange(len(system.dirichlet_values)), system.free)
        matrices |= {"C": system.C, "C_fixed": sp.csr_array(mesh.topology.curl())[fixed]}
    for name, M in matrices.items():
        parts = {"data": 1.0 * M.data, "indices": M.indices, "indptr": M.indptr}
        arrays |= {f"{name}.{key}": value for key, value in parts.items()}
        arrays[f"{name}.shape"] = np.array(M.shape)
    return arrays
