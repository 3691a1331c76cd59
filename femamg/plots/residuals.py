"""The history of a solve."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator


def draw_residuals(axes: Axes, residuals: np.ndarray, rtol: float) -> None:
    axes.axhline(rtol, color="gray", linestyle="--", linewidth=1, label="tolerance")
    axes.semilogy(np.maximum(residuals, 1e-20), marker="." if len(residuals) < 80 else None)
    axes.set(title="relative residual", xlabel="iteration")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend()
