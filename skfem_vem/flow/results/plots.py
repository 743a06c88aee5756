"""A flow as a picture."""

from typing import Any

import numpy as np

from ... import visuals
from ...assembly.spaces.piecewise import smooth_enough, subdivided
from ...local.polygons import signed_areas
from .fields import Fields
from .stream import StreamFunction

FIELDS = ("speed", "pressure", "vorticity")


def plot(fields: Fields, field: str, stream: StreamFunction | None, ax: Any, options: dict) -> Any:
    """See ``Flow.plot``."""
    mesh = fields.spaces.mesh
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
        peaks = np.abs(values)[triangles].max(axis=0)
        order = np.argsort(peaks)
        covered = np.cumsum(signed_areas(points[:, triangles.T])[order])
        bound = peaks[order[np.searchsorted(covered, 0.995 * covered[-1])]] or 1.0
        defaults = {"cmap": "RdBu_r", "vmin": -bound, "vmax": bound}
    ax = visuals.plot_field(points, triangles, values, ax=ax, **(defaults | options))
    if stream is not None:
        psi = stream.values.in_cells(cells, points)
        color = "0.2" if field == "vorticity" else "white"
        visuals.plot_contours(points, triangles, psi, _levels(psi, stream.jump), ax=ax, color=color)
    walls = np.flatnonzero(fields.boundary.kinds)
    return visuals.draw_mesh(mesh.p, mesh.facets[:, walls], ax=ax, linewidth=0.8)


def _levels(psi: np.ndarray, jump: float, count: int = 16) -> np.ndarray:
    """Evenly spaced levels that miss the walls' values and match across a cut."""
    step = np.ptp(psi) / count or 1.0
    if jump > step / 2:
        step = jump / round(jump / step)
    return psi.min() + step * (np.arange(np.ptp(psi) // step + 1) + 0.5)
