"""The coarse variables of the paper's method on a 2D mesh, and how they converge."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from femamg.fem import System
from femamg.paper import Variables


def draw_coarsening(axes: Axes, system: System, variables: Variables, error: np.ndarray) -> None:
    """Coarse nodes, paths as red arrows, added unknowns in green, and interior edges in grey.

    Blue shows `error`, such as compatible relaxation leaves, relative to its largest entry.
    """
    points = system.coordinates
    if points is None or points.shape[1] != 2:
        raise ValueError("a coarsening can be drawn only on a 2D mesh that is not periodic")
    all_edges = points[system.mesh.topology.edges]
    edges = points[system.G.indices.reshape(-1, 2)]
    added = ~variables.interior
    added[variables.paths.edges] = False
    shade = np.zeros((len(error), 4))
    shade[:, :3], shade[:, 3] = (0.1, 0.45, 0.9), 0.85 * abs(error) / (abs(error).max() or 1.0)
    axes.add_collection(LineCollection(list(all_edges), colors="0.75", linewidths=0.6))
    axes.add_collection(LineCollection(list(edges), colors=shade, linewidths=4))
    axes.add_collection(LineCollection(list(edges[added]), colors="tab:green", linewidths=1.8))
    first, middle, last = points[variables.paths.nodes].transpose(1, 2, 0)
    arrows: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": 1,
        "width": 0.005,
        "zorder": 3,
    }
    axes.quiver(
        *first, *(middle - first), color="tab:red", headlength=0, headaxislength=0, **arrows
    )
    axes.quiver(*middle, *(last - middle), color="tab:red", headwidth=4, headlength=6, **arrows)
    axes.plot(*points[variables.coarse_nodes].T, "ko", markersize=3, zorder=4)
    axes.set_aspect("equal")
    axes.set_axis_off()


def draw_curves(
    axes: Axes, sizes: Sequence[int], curves: Mapping[str, Sequence[float]], title: str
) -> None:
    """Rates or iteration counts against the number of unknowns. A curve may end early."""
    for (name, values), marker in zip(curves.items(), "os^vDPX*", strict=False):
        axes.semilogx(sizes[: len(values)], values, marker=marker, fillstyle="none", label=name)
    axes.set(title=title, xlabel="unknowns")
    axes.set_xticks(sizes, [str(size) for size in sizes])
    axes.set_xticks([], minor=True)
    axes.legend(fontsize="small", ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.17))
