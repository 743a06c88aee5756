"""Meshes, contours and streamlines drawn as lines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .axes import add_legend, axis_for, one_value_each, pyplot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.typing import ColorType

    from .axes import ShowableAxes

_SEGMENTS_PER_PATH = 2000


def draw_mesh(
    p: np.ndarray,
    facets: np.ndarray,
    boundaries: Mapping[str, np.ndarray] | None = None,
    *,
    ax: Axes | None = None,
    color: ColorType = "0.2",
    linewidth: float | None = None,
) -> ShowableAxes:
    """Draw the edges ``facets``, ``(2, facet)``, between the points ``p``, ``(2, point)``.

    ``boundaries`` maps names to facet indices; each gets a colour and an entry in the legend.
    By default the lines get thinner as the mesh gets finer.
    """
    ax = axis_for(p, ax)
    if linewidth is None:
        linewidth = float(np.clip(40 / np.sqrt(facets.shape[1]), 0.08, 0.8))
    _add_segments(ax, p.T[facets.T], color=color, linewidth=linewidth)
    if boundaries:
        palette = pyplot().get_cmap("tab20").colors
        palette = palette[::2] + palette[1::2]
        handles = [
            _add_segments(
                ax,
                p.T[facets.T[named]],
                color=palette[i % len(palette)],
                linewidth=2,
                zorder=3 + 1 / (1 + len(named)),  # a part shows on top of the whole, and the frame
            )
            for i, named in enumerate(boundaries.values())
        ]
        add_legend(ax, handles, [str(name) for name in boundaries])
    return ax


def plot_contours(
    p: np.ndarray,
    triangles: np.ndarray,
    values: np.ndarray,
    levels: int | Sequence[float] | np.ndarray = 20,
    *,
    ax: Axes | None = None,
    color: ColorType = "black",
    linewidth: float = 0.6,
) -> ShowableAxes:
    """Draw level lines of a field that is linear on each triangle.

    ``p`` is ``(2, point)``, ``triangles`` is ``(3, triangle)`` and ``values`` is ``(point,)``.
    ``levels`` holds the values to draw, or is their number, spread evenly inside the range.
    """
    values = one_value_each(values, p.shape[1], "point")
    if isinstance(levels, int | np.integer):
        if levels < 1:
            raise ValueError(f"The number of levels must be at least 1, got {levels}.")
        levels = np.linspace(np.nanmin(values), np.nanmax(values), levels + 2)[1:-1]
    ax = axis_for(p, ax)
    segments = _level_segments(p, triangles, values, np.unique(levels))
    _add_segments(ax, segments, color=color, linewidth=linewidth)
    return ax


def plot_streamlines(
    grid: np.ndarray,
    velocity: np.ndarray,
    count: int,
    *,
    ax: Axes | None = None,
    color: ColorType = "black",
) -> ShowableAxes:
    """Draw lines along a velocity on an even grid, both ``(2, y, x)``; they end where it is NaN.

    About ``count`` lines fit across the shorter side, or fewer if that is very short.
    """
    ax, low = axis_for(grid.reshape(2, -1), ax), grid[:, 0, 0]
    from matplotlib.transforms import Affine2D

    extent, limits = grid[:, -1, -1] - low, {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    shares = extent / extent.max()
    slots = np.maximum(count * shares / max(shares.min(), 1 / 4), 3)
    # matplotlib's tests for an even grid suit neither tiny lengths nor distant ones.
    x, y = map(np.linspace, [0, 0], shares, grid.shape[:0:-1])
    u, v = np.ma.masked_invalid(velocity / np.nanmax(np.abs(velocity)))
    ax.streamplot(
        x,
        y,
        u,
        v,
        density=slots / 30,
        color=color,
        linewidth=0.6,
        arrowsize=0.7,
        transform=Affine2D().scale(extent.max()).translate(*low) + ax.transData,
    )
    ax.set(**limits)
    return ax


def _level_segments(
    p: np.ndarray, triangles: np.ndarray, values: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """Where each level crosses each triangle, ``(segment, end, 2)``.

    matplotlib's ``tricontour`` follows lines from neighbour to neighbour, which is slow when no
    two triangles share a point.
    """
    corner_values = values[triangles]
    first = np.searchsorted(levels, corner_values.min(axis=0))
    counts = np.searchsorted(levels, corner_values.max(axis=0)) - first
    crossed = np.repeat(np.arange(len(counts)), counts)
    level = levels[first[crossed] + np.arange(len(crossed)) - (counts.cumsum() - counts)[crossed]]
    low, middle, high = triangles[np.argsort(corner_values[:, crossed], axis=0), crossed]

    def crossing(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return p[:, a] + (level - values[a]) / (values[b] - values[a]) * (p[:, b] - p[:, a])

    other = np.asarray(np.where(level < values[middle], low, high))
    return np.array([crossing(low, high), crossing(middle, other)]).transpose(2, 0, 1)


def _add_segments(
    ax: Axes, segments: np.ndarray, color: ColorType, linewidth: float, zorder: float = 2
) -> Collection:
    """Draw ``(segment, end, 2)`` as a few paths broken by NaN: one path each would be slow."""
    from matplotlib.collections import LineCollection

    points = np.pad(segments.astype(float), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    step = _SEGMENTS_PER_PATH
    paths = [points[i : i + step].reshape(-1, 2) for i in range(0, len(points), step)]
    lines = LineCollection(
        paths, capstyle="round", snap=False, color=color, linewidth=linewidth, zorder=zorder
    )
    return ax.add_collection(lines, autolim=False)
