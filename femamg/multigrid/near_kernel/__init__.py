"""The near kernel, and the gradient and curl, from A alone."""

from femamg.multigrid.near_kernel.recovery import recover_complex
from femamg.multigrid.near_kernel.search import near_kernel

__all__ = ["near_kernel", "recover_complex"]
