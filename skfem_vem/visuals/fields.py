"""Values drawn as colours."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .axes import add_colorbar, axis_for, one_value_each

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

    from .axes import ShowableAxes

_COLOUR_STEPS = 16
_ENOUGH_TRIANGLES = 200_000


def plot_field(
    p: np.ndarray,
    triangles: np.ndarray,
    values: np.ndarray,
    *,
    ax: Axes | None = None,
    colorbar: bool | str = True,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
) -> ShowableAxes:
    """Colour a field that is linear on each triangle.

    ``p`` is ``(2, point)``, ``triangles`` is ``(3, triangle)`` and ``values`` is ``(point,)``.
    A string as ``colorbar`` labels the bar.
    """
    values = one_value_each(values, p.shape[1], "point")
    vmin, vmax = _colour_range(values, vmin, vmax)
    ax = axis_for(p, ax)
    from matplotlib.collections import TriMesh
    from matplotlib.tri import Triangulation

    nodes = np.vstack([p, values])
    (x, y, values), triangles = _split_steep(nodes, triangles, (vmax - vmin) / _COLOUR_STEPS)
    colours = TriMesh(
        Triangulation(x, y, triangles.T),
        array=values,
        cmap=cmap,
        clim=(vmin, vmax),
        rasterized=True,
    )
    ax.add_collection(colours, autolim=False)
    add_colorbar(ax, colours, colorbar)
    return ax


def plot_cells(
    p: np.ndarray,
    vertices: np.ndarray,
    offsets: np.ndarray,
    values: np.ndarray,
    *,
    ax: Axes | None = None,
    colorbar: bool | str = True,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
) -> ShowableAxes:
    """Fill cell ``c``, the polygon ``p[:, vertices[offsets[c]:offsets[c + 1]]]``, by its value.

    ``values`` is ``(cell,)``. A string as ``colorbar`` labels the bar.
    """
    values = one_value_each(values, len(offsets) - 1, "cell")
    clim = _colour_range(values, vmin, vmax)
    ax = axis_for(p, ax)
    from matplotlib.collections import PolyCollection

    colours = PolyCollection(
        np.split(p.T[vertices], offsets[1:-1]),
        closed=False,
        array=values,
        cmap=cmap,
        clim=clim,
        linewidths=0,
        antialiased=False,  # or the background shows between the cells
        rasterized=len(values) > 10_000,
    )
    ax.add_collection(colours, autolim=False)
    add_colorbar(ax, colours, colorbar)
    return ax


def _colour_range(
    values: np.ndarray, vmin: float | None, vmax: float | None
) -> tuple[float, float]:
    """The limits of the colour map, widened for a constant so that round-off does not show."""
    if vmin is not None and vmax is not None and not vmin < vmax:
        raise ValueError(f"vmin must be less than vmax, got {vmin} and {vmax}.")
    low = np.nanmin(values) if vmin is None else vmin
    high = np.nanmax(values) if vmax is None else vmax
    size = max(abs(low), abs(high))
    if high - low > 1e-11 * size:
        return low, high
    margin = 0.05 * size or 1.0
    if vmin is not None:
        return low, low + margin
    return high - margin, high + (margin if vmax is None else 0)


def _split_steep(
    nodes: np.ndarray, triangles: np.ndarray, step: float
) -> tuple[np.ndarray, np.ndarray]:
    """Quarter the triangles over which the value, row 2 of ``nodes``, changes by over ``step``.

    matplotlib blends the corners' colours, not their values. Over a wide range that gives
    colours which are not on the colour bar.
    """
    while triangles.shape[1] < _ENOUGH_TRIANGLES:
        steep = np.ptp(nodes[2, triangles], axis=0) > step
        if not steep.any():
            break
        corners = triangles[:, steep]
        middles = nodes.shape[1] + np.arange(corners.size).reshape(3, -1)
        added = (nodes[:, corners] + nodes[:, np.roll(corners, -1, axis=0)]) / 2
        nodes = np.hstack([nodes, added.reshape(3, -1)])
        tips = np.array([corners, middles, np.roll(middles, 1, axis=0)]).reshape(3, -1)
        triangles = np.hstack([triangles[:, ~steep], tips, middles])
    return nodes, triangles
