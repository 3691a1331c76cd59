"""An assembled saddle-point system, and the way back from its solution to a flow."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from femamg.fem.stokes.balance import without_mean
from femamg.fem.stokes.flow import Flow
from femamg.fem.stokes.scheme import Scheme
from femamg.mesh import Mesh


@dataclass(frozen=True, eq=False)
class StokesSystem:
    """[[A, B'], [B, 0]] x = b, as `assemble_stokes` returns it.

    Attributes
    ----------
    A, B : csr_array
    b : ndarray
    uniform_flows : ndarray
        What `femamg.stokes_solver` can use beside A and B.
    pressure_unit : float
        The unit of the pressure in x. It gives A and B entries of one size for any length and
        viscosity.
    imbalance : float
        The net outflow that the boundary data give a closed domain.
    notes : tuple of str
        What the assembly chose or changed.
    scheme : Scheme
        Its `name` is that of the discretization.

    Examples
    --------
    >>> from femamg.fem.stokes import assemble_stokes
    >>> from femamg.mesh import box_mesh
    >>> system = assemble_stokes(box_mesh("quad", 4))
    >>> system.scheme.name, system.B.shape
    ('mac', (16, 24))
    """

    A: sparse.csr_array
    B: sparse.csr_array
    b: np.ndarray
    uniform_flows: np.ndarray
    pressure_unit: float
    imbalance: float
    notes: tuple[str, ...]
    scheme: Scheme
    _closed_parts: np.ndarray

    @property
    def mesh(self) -> Mesh:
        return self.scheme.space.mesh

    @property
    def G(self) -> sparse.csr_array | None:
        """The discrete gradient of the pressures for the edge scheme, and None for the others."""
        return self.scheme.gradient()

    def flow(self, x: np.ndarray) -> Flow:
        """The velocity and the pressure of a solution, with the boundary data.

        Parameters
        ----------
        x : ndarray
            The velocity unknowns, and then those of the pressure.

        Returns
        -------
        Flow

        Raises
        ------
        ValueError
            If x does not have the shape of b.
        """
        if np.shape(x) != self.b.shape:
            raise ValueError(f"x must have shape {self.b.shape}, not {np.shape(x)}")
        scheme, n, parts = self.scheme, self.A.shape[0], self._closed_parts
        velocity = scheme.velocity(scheme.embedding @ x[:n] + scheme.lift)
        pressure = scheme.pressure_embedding @ (self.pressure_unit * x[n:]) + scheme.pressure_lift
        pressure = without_mean(pressure, scheme.volumes, parts) + scheme.ambient * (parts < 0)
        return Flow(velocity, pressure, scheme, parts)
