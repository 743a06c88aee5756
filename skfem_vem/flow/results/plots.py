"""A flow as a picture."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ... import visuals
from ...assembly.spaces.piecewise import smooth_enough, subdivided
from ...assembly.virtual_basis import as_polygonal
from ...local.polygons import signed_areas
from ..conditions.boundary import NONE
from .fields import Fields
from .stream import StreamFunction
from .streamlines import MOST_LINES, even_levels, weak_eddies

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIELDS = ("speed", "pressure", "vorticity")
LEAST_SPACING = 0.05  # of streamlines, in inches


def plot(
    fields: Fields,
    field: str,
    stream: StreamFunction | None,
    levels: int | ArrayLike | None,
    ax: Axes | None,
    options: dict[str, Any],
) -> Axes:
    """See ``Flow.plot``."""
    mesh = as_polygonal(fields.spaces.mesh, "plot")
    points, triangles, cells = subdivided(mesh, smooth_enough(mesh, fields.spaces.k + 1))
    source = {"speed": fields.velocity, "pressure": fields.smooth_pressure}.get(
        field, fields.vorticity
    )
    values = fields.piecewise(source).in_cells(cells, points)
    defaults: dict[str, Any] = {}
    if field == "speed":
        values = np.hypot(*values)
    if field == "vorticity":
        # A singular corner would otherwise take the whole colour range.
        bound = _bulk_maximum(np.abs(values)[triangles].max(axis=0), points, triangles, 0.995)
        defaults = {"cmap": "RdBu_r", "vmin": -bound, "vmax": bound}
    ax = visuals.plot_field(points, triangles, values, ax=ax, **(defaults | options))
    if stream is not None:
        color = "0.2" if field == "vorticity" else "white"
        psi = stream.values.in_cells(cells, points)
        if levels is None:
            speed = np.hypot(*fields.piecewise(fields.velocity).in_cells(cells, points))
            levels = _room_for_lines(ax, psi, speed[triangles].mean(axis=0), points, triangles)
        for own, values in _streamlines(fields, stream, psi, levels):
            shown = triangles if own is None else triangles[:, np.isin(cells[triangles[0]], own)]
            visuals.plot_contours(points, shown, psi, values, ax=ax, color=color)
    walls = np.flatnonzero(fields.boundary.kinds)
    return visuals.draw_mesh(mesh.p, mesh.facets[:, walls], ax=ax, linewidth=0.8)


def _bulk_maximum(
    values: np.ndarray, points: np.ndarray, triangles: np.ndarray, share: float
) -> float:
    """The greatest of ``values``, ``(triangle,)``, but for those on 1 − ``share`` of the area."""
    order = np.argsort(values)
    covered = np.cumsum(signed_areas(points[:, triangles.T])[order])
    return values[order[np.searchsorted(covered, share * covered[-1])]] or 1.0


def _room_for_lines(
    ax: Axes, psi: np.ndarray, speed: np.ndarray, points: np.ndarray, triangles: np.ndarray
) -> int:
    """How many lines leave the colours visible: they lie Δψ / speed apart."""
    box, extent = ax.get_position(original=True), np.ptp(points, axis=1)
    per_inch = (extent / (np.multiply(box.size, ax.figure.bbox.size) / ax.figure.dpi)).max()
    step = LEAST_SPACING * per_inch * _bulk_maximum(speed, points, triangles, 0.95)
    return int(np.clip(np.ptp(psi) / step, 1, MOST_LINES))


def _streamlines(
    fields: Fields, stream: StreamFunction, psi: np.ndarray, levels: int | ArrayLike
) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
    """Levels of ψ, each set with the cells to draw it in; None is all."""
    if not isinstance(levels, int | np.integer):
        yield None, np.ravel(levels).astype(float)
        return
    if levels < 1:
        raise ValueError(f"levels must be a number of at least 1, or values of ψ, not {levels}.")
    yield None, even_levels(psi, stream.jump, int(levels))
    mesh = as_polygonal(fields.spaces.mesh, "plot")
    at_vertices, is_rim = np.empty(mesh.nvertices), np.zeros(mesh.nvertices, dtype=bool)
    at_vertices[mesh.cells.values] = stream.at_corners
    is_rim[mesh.facets[:, (mesh.f2t[1] < 0) | (fields.boundary.kinds != NONE)]] = True
    on_cut = (
        np.abs(stream.at_corners - at_vertices[mesh.cells.values]) > (stream.jump or np.inf) / 2
    )
    is_rim[mesh.cells.values[on_cut]] = True
    yield from weak_eddies(mesh, at_vertices, is_rim, np.ptp(psi) / levels)
