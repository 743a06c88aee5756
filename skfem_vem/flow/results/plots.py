"""A flow as a picture."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ... import visuals
from ...assembly.spaces.piecewise import smooth_enough, subdivided
from ...local.polygons import signed_areas
from ...mesh import MeshPoly
from ...mesh.section import Section
from ..conditions.boundary import NONE
from .fields import Fields
from .stream import StreamFunction
from .streamlines import MOST_LINES, even_levels, weak_eddies

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIELDS = ("speed", "pressure", "vorticity")
LINES = {"speed": "white", "pressure": "white", "vorticity": "0.2"}
LEAST_SPACING = 0.05  # of streamlines, in inches
GRID_POINTS = 30_000  # at which a cut's velocity is sampled
# Within a cut, a velocity below this share of the greatest may be no more than the error.
LEAST_SPEED = 0.005


def plot(
    fields: Fields,
    mesh: MeshPoly,
    field: str,
    stream: StreamFunction | None,
    levels: int | ArrayLike | None,
    ax: Axes | None,
    options: dict[str, Any],
) -> Axes:
    """See ``Flow.plot``."""
    points, triangles, cells = subdivided(mesh, smooth_enough(mesh, fields.spaces.k + 1))
    ax = _colour(field, points, triangles, _values(fields, field, cells, points), ax, options)
    if stream is not None:
        psi = stream.values.in_cells(cells, points)
        if levels is None:
            speed = _values(fields, "speed", cells, points)
            levels = _room_for_lines(ax, psi, speed[triangles].mean(axis=0), points, triangles)
        for own, values in _streamlines(fields, mesh, stream, psi, levels):
            shown = triangles if own is None else triangles[:, np.isin(cells[triangles[0]], own)]
            visuals.plot_contours(points, shown, psi, values, ax=ax, color=LINES[field])
    walls = np.flatnonzero(fields.boundary.kinds)
    return visuals.draw_mesh(mesh.p, mesh.facets[:, walls], ax=ax, linewidth=0.8)


def plot_cut(
    fields: Fields,
    field: str,
    section: Section,
    streamlines: bool,
    levels: int | ArrayLike | None,
    ax: Axes | None,
    options: dict[str, Any],
) -> Axes:
    """``Flow.plot`` in 3-D."""
    count = MOST_LINES if levels is None else levels
    if not isinstance(count, int | np.integer) or count < 1:
        raise ValueError(
            f"A 3-D flow has no stream function, so levels must be a number of at least 1, not "
            f"{levels!r}."
        )
    mesh, plane = section.mesh, section.plane
    points, triangles, own = subdivided(mesh, smooth_enough(mesh, fields.spaces.k + 1))
    values = _values(fields, field, section.cells[own], plane.in_space(points))
    values = plane.normal @ values if field == "vorticity" else values
    ax = _colour(field, points, triangles, values, ax, options)
    ends = section.segments(np.flatnonzero(fields.boundary.kinds))
    if streamlines:
        grid, velocity = _in_plane(fields, section)
        velocity[:, _along(grid, ends)] = np.nan  # or lines would pass through thin walls
        velocity[:, np.hypot(*velocity) <= LEAST_SPEED * np.abs(fields.u).max()] = np.nan
        if np.isfinite(velocity).any():
            visuals.plot_streamlines(grid, velocity, int(count), ax=ax, color=LINES[field])
    walls = np.arange(ends[0].size).reshape(2, -1)
    if walls.size:
        visuals.draw_mesh(ends.reshape(2, -1), walls, ax=ax, linewidth=0.8)
    ax.set(xlabel=plane.labels[0], ylabel=plane.labels[1])
    ax.set_title(str(plane), fontsize="medium")
    return ax


def _values(fields: Fields, field: str, cells: np.ndarray, x: np.ndarray) -> np.ndarray:
    """One of the `FIELDS` at points ``(axis, point)``, each in its cell."""
    sources = fields.velocity, fields.smooth_pressure, fields.vorticity
    values = fields.piecewise(sources[FIELDS.index(field)]).in_cells(cells, x)
    return np.linalg.norm(values, axis=0) if field == "speed" else values


def _colour(
    field: str,
    points: np.ndarray,
    triangles: np.ndarray,
    values: np.ndarray,
    ax: Axes | None,
    options: dict[str, Any],
) -> Axes:
    defaults: dict[str, Any] = {}
    if field == "vorticity":
        # A singular corner would otherwise take the whole colour range.
        bound = _bulk_maximum(np.abs(values)[triangles].max(axis=0), points, triangles, 0.995)
        defaults = {"cmap": "RdBu_r", "vmin": -bound, "vmax": bound}
    return visuals.plot_field(points, triangles, values, ax=ax, **(defaults | options))


def _in_plane(fields: Fields, section: Section) -> tuple[np.ndarray, np.ndarray]:
    """A grid over a section and the velocity within it, both ``(2, y, x)``; NaN outside."""
    low, extent = section.mesh.p.min(axis=1), np.ptp(section.mesh.p, axis=1)
    counts = np.sqrt(GRID_POINTS * extent / extent[::-1]).clip(30, 1000).astype(int)
    inner = (line[1:-1] for line in map(np.linspace, low, low + extent, counts))
    grid = np.array(np.meshgrid(*inner))
    cells = section.cells_at(grid.reshape(2, -1)).reshape(grid.shape[1:])
    x, velocity = section.plane.in_space(grid[:, cells >= 0]), np.full_like(grid, np.nan)
    values = fields.piecewise(fields.velocity).in_cells(cells[cells >= 0], x)
    velocity[:, cells >= 0] = section.plane.directions @ values
    return grid, velocity


def _along(grid: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A mask of the grid's points that are nearest to segments ``(2, end, segment)``."""
    low, high, last = grid[:, 0, 0], grid[:, -1, -1], np.array(grid.shape[:0:-1]) - 1
    start, end = ((ends.T - low) * last / (high - low)).swapaxes(0, 1)
    steps = np.linspace(start, end, 2 + int(np.abs(end - start).max(initial=0)))
    columns, rows = steps.round().clip(0, last).astype(int).T
    mask = np.zeros(grid.shape[1:], dtype=bool)
    mask[rows, columns] = True
    return mask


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
    fields: Fields, mesh: MeshPoly, stream: StreamFunction, psi: np.ndarray, levels: int | ArrayLike
) -> Iterator[tuple[np.ndarray | None, np.ndarray]]:
    """Levels of ψ, each set with the cells to draw it in; None is all."""
    if not isinstance(levels, int | np.integer):
        yield None, np.ravel(levels).astype(float)
        return
    if levels < 1:
        raise ValueError(f"levels must be a number of at least 1, or values of ψ, not {levels}.")
    yield None, even_levels(psi, stream.jump, int(levels))
    at_vertices, is_rim = np.empty(mesh.nvertices), np.zeros(mesh.nvertices, dtype=bool)
    at_vertices[mesh.cells.values] = stream.at_corners
    is_rim[mesh.facets[:, (mesh.f2t[1] < 0) | (fields.boundary.kinds != NONE)]] = True
    on_cut = (
        np.abs(stream.at_corners - at_vertices[mesh.cells.values]) > (stream.jump or np.inf) / 2
    )
    is_rim[mesh.cells.values[on_cut]] = True
    yield from weak_eddies(mesh, at_vertices, is_rim, np.ptp(psi) / levels)
