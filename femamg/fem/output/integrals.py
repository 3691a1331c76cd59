"""Energy and loss, by region."""

from typing import NamedTuple

import numpy as np

from femamg.fem.data.materials import Material, times
from femamg.fem.output.field import Field
from femamg.fem.spaces.geometry import Chunk


class Integrals(NamedTuple):
    """What `System.integrals` gives for one region.

    Attributes
    ----------
    volume : float
        The volume, or in 2D the area.
    stiffness, mass : float or complex
        The integrals of conj(d u) . alpha d u and of conj(u) . beta u. Each is complex only if
        its coefficient is.

    Examples
    --------
    >>> from femamg.fem import Integrals
    >>> Integrals(volume=1.0, stiffness=4.0, mass=0.5).stiffness / 2  # the magnetic energy
    2.0
    """

    volume: float
    stiffness: complex
    mass: complex


def integrals_by_region(field: Field, alpha: Material, beta: Material) -> dict[str, Integrals]:
    mesh = field.space.mesh
    volume, stiffness, mass = (
        np.zeros(len(mesh.cells), t) for t in (float, alpha.dtype, beta.dtype)
    )

    def integrate(chunk: Chunk) -> None:
        u, du = field._on(chunk)
        weights = chunk.weights.T
        volume[chunk.cells] = weights.sum(axis=1)
        for totals, material, v in ((stiffness, alpha, du), (mass, beta, u)):
            sums = _energies(material(chunk), v, weights)
            totals[chunk.cells] = sums if np.iscomplexobj(totals) else sums.real

    field.space.on_all_chunks(integrate, threaded=alpha.constant and beta.constant)
    regions = {name: np.flatnonzero(np.bincount(cells)) for name, cells in mesh.regions.items()}
    if "all" in regions and len(regions["all"]) < len(mesh.cells):
        regions["region:all"] = regions["all"]
    regions["all"] = np.arange(len(mesh.cells))
    return {
        name: Integrals(*(totals[cells].sum().item() for totals in (volume, stiffness, mass)))
        for name, cells in regions.items()
    }


def _energies(K: np.ndarray, v: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The integral of conj(v) . K v over each cell. One point does if both were only spread."""
    if K.strides[-1] == 0 == v.strides[-1]:
        K, v, weights = K[..., :1], v[..., :1], weights.sum(axis=1, keepdims=True)
    if K.ndim == 4:
        return np.asarray(np.einsum("icq,icq,cq->c", v.conj(), times(K, v), weights))
    v = v.reshape(-1, *weights.shape)
    return np.asarray((np.einsum("icq,icq->cq", v.conj(), v) * K * weights).sum(axis=1))
