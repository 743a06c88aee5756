"""The figure around a drawing: its size, colour bar and legend."""

from __future__ import annotations

from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, cast

import numpy as np

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

    class ShowableAxes(Axes):
        """An axis that was given ``show``."""

        def show(self) -> None: ...


_LARGEST_DRAWING = np.array([9.0, 4.6])  # inches
_ROOM_FOR_LABELS = np.array([1.7, 1.1])


def pyplot() -> ModuleType:
    """``matplotlib.pyplot``, or an error that says how to get it."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib. Install it with: pip install 'skfem-vem[plot]'"
        ) from error
    return plt


def showable(ax: Axes) -> ShowableAxes:
    """``ax`` with a ``show()`` method, as scikit-fem's plots have."""
    vars(ax)["show"] = pyplot().show
    return cast("ShowableAxes", ax)


def axis_for(p: np.ndarray, ax: Axes | None) -> ShowableAxes:
    """``ax`` or a new axis, with equal scales and limits that take in the points ``(2, point)``."""
    plt = pyplot()
    box = np.array([p.min(axis=1), p.max(axis=1)])
    if ax is None:
        extent = box[1] - box[0]
        inches = np.maximum(extent / (extent / _LARGEST_DRAWING).max(), [2.5, 1.2])
        ax = plt.subplots(figsize=inches + _ROOM_FOR_LABELS, layout="compressed")[1]
    if not ax.has_data():
        # A thin margin of one width all round keeps the frame off the boundary.
        ax.margins(*(0.02 * (box[1] - box[0]).min() / (box[1] - box[0])))
    ax.update_datalim(box)
    ax.autoscale_view()
    ax.set_aspect("equal")
    return showable(ax)


def add_colorbar(ax: Axes, colours: ScalarMappable, colorbar: bool | str) -> None:
    """A bar as tall as the drawing, on its right; a string is its label."""
    if not colorbar:
        return
    height = np.clip(ax.get_data_ratio(), 0.15, 1.0)
    width = 0.045 * np.sqrt(height)
    label = colorbar if isinstance(colorbar, str) else ""
    aspect = (0.97 - width) * height / width
    ax.figure.colorbar(colours, ax=ax, fraction=width, pad=0.03, aspect=aspect, label=label)


def add_legend(ax: Axes, handles: Sequence[Artist], names: list[str]) -> None:
    """A legend below the drawing, in as many columns as fit."""
    inches = ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi
    widths = 0.4 + 0.065 * np.array([len(name) for name in names])
    columns = len(names) if widths.sum() < inches else max(1, int(inches / widths.max()))
    legend = ax.legend(
        handles,
        ["name"] * len(names),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=2.2,
        ncols=columns,
        frameon=False,
        fontsize="small",
        handlelength=1.4,
        columnspacing=1.2,
    )
    # Given as labels, names would vanish after a leading "_" and turn to formulas between "$".
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def one_value_each(values: np.ndarray, count: int, item: str) -> np.ndarray:
    """``values`` as floats, or an error unless there is one real number for each item."""
    values = np.asarray(values)
    if values.shape != (count,) or np.iscomplexobj(values):
        raise ValueError(
            f"A plot needs one real value per {item}, shape ({count},), but got {values.dtype} "
            f"of shape {values.shape}. Pass one component, or the magnitude."
        )
    if not np.isfinite(values).any():
        raise ValueError("There is nothing to plot: all the values are NaN or infinite.")
    return np.where(np.isfinite(values), values, np.nan)
