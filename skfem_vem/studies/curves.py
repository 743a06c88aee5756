"""Log-log curves with slope marks."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np

from ..visuals.axes import pyplot

MARKERS = "os^Dv<>p"
SAME_SLOPE = 0.15  # curves whose slopes differ by less share one mark


def plot_curves(
    curves: Mapping[str, tuple[np.ndarray, np.ndarray]], xlabel: str, ylabel: str, ax: Any
) -> Any:
    """Draw each labelled pair (x, y), and return the axis with a ``show()`` method."""
    plt = pyplot()
    if ax is None:
        ax = plt.subplots(figsize=(5.5, 4.2), layout="constrained")[1]
    lines = [
        ax.loglog(x, np.where(y > 0, y, np.nan), marker=marker, fillstyle="none", label=label)[0]
        for (label, (x, y)), marker in zip(curves.items(), cycle(MARKERS), strict=False)
    ]
    _mark_slopes(ax, lines)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    _label_short_axes(ax)
    ax.grid(color="0.9", linewidth=0.5)
    ax.legend(fontsize="small")
    vars(ax)["show"] = plt.show
    return ax


def _mark_slopes(ax: Any, lines: list[Any]) -> None:
    """Mark the last segments from the lowest up, as there is most room below."""
    marked: list[float] = []
    for line in sorted(lines, key=lambda line: line.get_ydata()[-1]):
        segment = np.log(line.get_xydata()[-2:])
        run, rise = segment[-1] - segment[0]
        if abs(run) > 0.05 and np.isfinite(rise):
            slope = rise / run
            if all(abs(slope - other) > SAME_SLOPE for other in marked):
                _triangle(ax, segment, slope, line.get_color())
                marked.append(slope)


def _triangle(ax: Any, segment: np.ndarray, slope: float, color: Any) -> None:
    """A right triangle just below a segment ``(end, 2)`` of logarithms."""
    from matplotlib.transforms import offset_copy

    low, high = segment[np.argsort(segment[:, 1])]
    foot, top = np.exp(low + np.outer([0.15, 0.55], high - low))
    below = offset_copy(ax.transData, ax.figure, y=-4, units="points")
    corners = np.array([foot, [top[0], foot[1]], top])
    ax.fill(*corners.T, fill=False, edgecolor=color, linewidth=0.6, transform=below)
    side = np.sign(top[0] - foot[0])
    ax.annotate(
        f"{round(slope, 1) + 0:.1f}".replace("-", "−"),
        (top[0], np.sqrt(foot[1] * top[1])),
        xytext=(2 * side, -6),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="center",
        color=color,
        fontsize="small",
    )


def _label_short_axes(ax: Any) -> None:
    """An axis of under two decades gets plain numbers at 1, 2 and 5, which do not collide."""
    from matplotlib import ticker

    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        is_short = high < 50 * low
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if is_short else (1,)))
        axis.set_major_formatter("{x:g}" if is_short else ticker.LogFormatterSciNotation())
        axis.set_minor_formatter(ticker.NullFormatter())
