"""Log-log curves with slope marks."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, cast

import numpy as np

from ..visuals.axes import pyplot, showable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.transforms import Bbox
    from matplotlib.typing import ColorType

    from ..visuals.axes import ShowableAxes

MARKERS = "os^Dv<>p"
SAME_SLOPE = 0.15  # curves whose slopes differ by less share one mark
BELOW, ABOVE = -1, 1
GAP, NUMBER_SIZE = 4, (18, 6)  # points


def plot_curves(
    curves: Mapping[str, tuple[np.ndarray, np.ndarray]], xlabel: str, ylabel: str, ax: Axes | None
) -> ShowableAxes:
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
    return showable(ax)


def _mark_slopes(ax: Axes, lines: list[Line2D]) -> None:
    """Mark the last segments from the lowest up, each on the side where it covers less."""
    ax.autoscale_view()  # settles the limits, on which the room depends
    slopes: list[float] = []
    boxes: list[Bbox] = []
    for line in sorted(lines, key=lambda line: np.asarray(line.get_ydata())[-1]):
        segment = np.log(np.asarray(line.get_xydata())[-2:])
        run, rise = segment[-1] - segment[0]
        if not (abs(run) > 0.05 and np.isfinite(rise)):
            continue
        if any(abs(rise / run - slope) < SAME_SLOPE for slope in slopes):
            continue
        others = [ax.transData.transform_path(o.get_path()) for o in lines if o is not line]
        for side in (BELOW, ABOVE):
            mark = _Mark(ax, segment, side)
            box = mark.box()
            is_free = not any(path.intersects_bbox(box, filled=False) for path in others)
            if is_free and not box.count_overlaps(boxes):
                break
        else:
            if boxes:
                continue
            mark = _Mark(ax, segment, BELOW)
        mark.draw(rise / run, line.get_color())
        slopes.append(rise / run)
        boxes.append(mark.box())


class _Mark:
    """A right triangle and its number, beside a segment ``(end, 2)`` of logarithms."""

    def __init__(self, ax: Axes, segment: np.ndarray, side: int) -> None:
        from matplotlib.transforms import offset_copy

        start, end = segment[np.argsort(-side * segment[:, 1])]
        tip, far = np.exp(start + np.outer([0.2, 0.6], end - start))
        self._corners = np.array([tip, [far[0], tip[1]], far])
        self._ax, self._side, self._outward = ax, side, np.sign(far[0] - tip[0])
        self._shifted = offset_copy(
            ax.transData, cast("Figure", ax.figure), y=GAP * side, units="points"
        )

    def box(self) -> Bbox:
        """Roughly the pixels that it covers."""
        from matplotlib.transforms import Bbox

        corners = self._shifted.transform(self._corners)
        number = np.array([self._outward, self._side]) * NUMBER_SIZE * self._ax.figure.dpi / 72
        points = np.vstack([corners, corners[1:].mean(axis=0) + number])
        return Bbox([points.min(axis=0), points.max(axis=0)])

    def draw(self, slope: float, color: ColorType) -> None:
        self._ax.fill(
            *self._corners.T,
            transform=self._shifted,
            fill=False,
            edgecolor=color,
            linewidth=0.6,
            zorder=2,
        )
        self._ax.annotate(
            f"{round(slope, 1) + 0:.1f}".replace("-", "−"),
            np.sqrt(self._corners[1:].prod(axis=0)),
            xytext=(2 * self._outward, (GAP + 2) * self._side),
            textcoords="offset points",
            ha="left" if self._outward > 0 else "right",
            va="center",
            color=color,
            fontsize="small",
        )


def _label_short_axes(ax: Axes) -> None:
    """An axis of under two decades gets plain numbers at 1, 2 and 5, which do not collide."""
    from matplotlib import ticker

    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        is_short = high < 50 * low
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if is_short else (1,)))
        axis.set_major_formatter("{x:g}" if is_short else ticker.LogFormatterSciNotation())
        axis.set_minor_formatter(ticker.NullFormatter())
