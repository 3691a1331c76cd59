"""The solver of Stokes systems [[A, B'], [B, 0]]."""

from femamg.multigrid.stokes.factory import stokes_solver

__all__ = ["stokes_solver"]
