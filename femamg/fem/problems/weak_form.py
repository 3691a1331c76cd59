"""The left-hand side: (alpha d u, d v) + (beta u, v) + <gamma trace u, trace v>."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from femamg.fem.data.coefficients import Function
from femamg.fem.data.conditions import Conditions
from femamg.fem.data.materials import Material, least_eigenvalues, magnitudes
from femamg.fem.problems.problem_type import ProblemType
from femamg.fem.spaces.geometry import Chunk
from femamg.fem.spaces.integrals import weighted_matrix
from femamg.fem.spaces.space import Space
from femamg.mesh import Mesh

DEFAULT_ALPHA = 1.0
DEFAULT_BETA = 0.01
# Below this value of beta h^2 / alpha, the mass term is lost in the rounding of the other.
_LOST_IN_ROUNDING = 1e-13


class WeakForm:
    """A problem's space, materials and boundary conditions on one mesh."""

    def __init__(
        self,
        problem: ProblemType,
        space: Space,
        alpha: object,
        beta: object,
        conditions: Conditions,
    ) -> None:
        self.problem, self.space, self.conditions = problem, space, conditions
        mesh = space.mesh
        self.w_is_vector = mesh.dimension in problem.vector_dimensions
        self.alpha = Material(mesh, "alpha", alpha, DEFAULT_ALPHA, self.w_is_vector, definite=True)
        self.beta = Material(mesh, "beta", beta, DEFAULT_BETA)

    def on(self, coarse: Mesh) -> "WeakForm":
        """The same on a mesh that this one was refined from."""
        space = Space(coarse, self.space.family, self.space.order)
        alpha, beta = self.alpha.averaged(coarse), self.beta.averaged(coarse)
        return WeakForm(self.problem, space, alpha, beta, self.conditions.on(space.mesh))

    def matrix(self, free: np.ndarray) -> sparse.csr_array:
        A = self._volume_terms(free=free)
        for wall in self._impedance_terms(free):
            A = _sum_on_pattern(A, wall)
        return A

    def apply(self, values: np.ndarray) -> np.ndarray:
        """The matrix of all unknowns times a vector that is zero in most cells."""
        cells = np.flatnonzero((values != 0)[self.space.cell_dofs].any(axis=1))
        terms = (self._volume_terms(cells=cells), *self._impedance_terms(None))
        return np.asarray(sum(term @ values for term in terms))

    def stiffness(self, free: np.ndarray) -> sparse.csr_array:
        return weighted_matrix(self.space, stiffness=self.alpha, free=free, dtype=self.alpha.dtype)

    def mass(self, free: np.ndarray) -> sparse.csr_array:
        return weighted_matrix(self.space, mass=self.beta, free=free, dtype=self.beta.dtype)

    def void_cells(self) -> np.ndarray:
        """Which cells have beta = 0, or as good as 0."""
        return np.asarray(self._ratios[1] < _LOST_IN_ROUNDING)

    def mass_shares(self) -> np.ndarray:
        """|beta| L^2 / |alpha| in each cell, where L is the size of the mesh."""
        return np.asarray(self._ratios[0] * np.ptp(self.space.mesh.points, axis=0).max() ** 2)

    def positive_beta(self) -> Material | None:
        """Beta, if it is real and positive everywhere, as a permittivity is."""
        chunks = self.space.chunks(0 if self.beta.constant else 2)
        values = (self.beta(chunk) for chunk in chunks)
        positive = all(np.isrealobj(v) and least_eigenvalues(v).min() > 0 for v in values)
        return self.beta if positive else None

    def is_nonnegative(self) -> bool:
        """Whether no real part of beta or of an impedance is negative."""
        values = [least_eigenvalues(self.beta(chunk).real).min() for chunk in self.space.chunks()]
        for _, facets, gamma in self.conditions.impedance:
            assert gamma is not None
            values += [gamma.on(chunk).real.min() for chunk in self.space.chunks(facets=facets)]
        return bool(min(values) >= 0)

    @cached_property
    def _ratios(self) -> np.ndarray:
        """The largest |beta| / |alpha| of each cell, and the same times h^2."""
        mesh = self.space.mesh
        ratios = np.empty((2, len(mesh.cells)))

        def measure(chunk: Chunk) -> None:
            ratio = magnitudes(self.beta(chunk)) / magnitudes(self.alpha(chunk))
            sizes = abs(chunk.determinant.T)
            squares = sizes if mesh.dimension == 2 else np.cbrt(sizes) ** 2
            ratios[:, chunk.cells] = ratio.max(axis=1), (ratio * squares).max(axis=1)

        order, threaded = 0 if self.beta.constant else 2, self.alpha.constant and self.beta.constant
        self.space.on_all_chunks(measure, order, threaded=threaded)
        return ratios

    def _volume_terms(
        self, free: np.ndarray | None = None, cells: np.ndarray | None = None
    ) -> sparse.csr_array:
        dtype = np.result_type(self.alpha.dtype, self.beta.dtype).type
        return weighted_matrix(
            self.space, stiffness=self.alpha, mass=self.beta, free=free, cells=cells, dtype=dtype
        )

    def _impedance_terms(self, free: np.ndarray | None) -> Iterator[sparse.csr_array]:
        for _, facets, gamma in self.conditions.impedance:
            assert gamma is not None
            dtype = number_type(self.space, gamma, facets)
            yield weighted_matrix(
                self.space, mass=gamma.over, facets=facets, free=free, dtype=dtype
            )


def number_type(space: Space, data: Function, facets: np.ndarray) -> type:
    """Whether boundary data are real or complex."""
    return np.result_type(*{data.on(chunk).dtype for chunk in space.chunks(facets=facets)}).type


def _sum_on_pattern(A: sparse.csr_array, B: sparse.csr_array) -> sparse.csr_array:
    """A + B, for a B within the pattern of A. SciPy's own sum would drop the stored zeros."""
    if np.iscomplexobj(B) and not np.iscomplexobj(A):
        A = A.astype(complex)
    entries = B.tocoo()
    if entries.nnz:
        A[entries.row, entries.col] += entries.data
    return A
