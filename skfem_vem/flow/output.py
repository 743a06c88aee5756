"""A flow in files and pictures."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from ..assembly.spaces.piecewise import smooth_enough, subdivided
from ..local.polygons import signed_areas
from .state import State
from .stream import StreamFunction

FIELDS = ("speed", "pressure", "vorticity")
SCALARS = ("pressure", "smooth_pressure", "vorticity")


def _as_vectors(velocity: np.ndarray) -> np.ndarray:
    """From ``(point, 2)`` to the three components that make a vector in ParaView."""
    return np.pad(velocity, [(0, 0), (0, 1)])


def save(state: State, path: str | PathLike, subdivide: int) -> None:
    """See ``Flow.save``."""
    problem, mesh = state.problem, state.problem.mesh
    if Path(path).suffix.lower() != ".vtu":
        raise io.MeshError(f"{path} was not saved: a flow needs the .vtu format, to lose nothing.")
    if subdivide not in range(32):
        raise ValueError(
            f"subdivide must be a small integer, not {subdivide!r}: each step makes four "
            "triangles of one. 1 or 2 is usually enough."
        )
    if not subdivide:
        means = {name: np.empty(mesh.nelements) for name in SCALARS}
        for batch in problem.velocity_basis._batches:
            for name, values in means.items():
                values[batch.cells] = getattr(state, name)(batch)[:, 0]
        velocity = _as_vectors(state.u.reshape(-1, 2)[: mesh.nvertices])
        mesh.save(path, point_data={"velocity": velocity}, cell_data=means)
        return
    points, triangles, cells = subdivided(mesh, int(subdivide))
    data = {name: state.piecewise(name).in_cells(cells, points) for name in SCALARS}
    data["velocity"] = _as_vectors(state.piecewise("velocity").in_cells(cells, points).T)
    offsets, parents = np.arange(0, triangles.size + 1, 3), {"cell": cells[triangles[0]]}
    io.write(path, io.MeshData(points, triangles.T.ravel(), offsets, {}, {}, data, parents))


def plot(state: State, field: str, stream: StreamFunction | None, ax: Any, options: dict) -> Any:
    """See ``Flow.plot``."""
    from .. import visuals

    mesh = state.problem.mesh
    points, triangles, cells = subdivided(mesh, smooth_enough(mesh, state.problem.k + 1))
    source = {"speed": "velocity", "pressure": "smooth_pressure"}.get(field, field)
    values = state.piecewise(source).in_cells(cells, points)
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
    walls = np.flatnonzero(state.problem.boundary.kinds)
    return visuals.draw_mesh(mesh.p, mesh.facets[:, walls], ax=ax, linewidth=0.8)


def _levels(psi: np.ndarray, jump: float, count: int = 16) -> np.ndarray:
    """Evenly spaced levels that miss the walls' values and match across a cut."""
    step = np.ptp(psi) / count or 1.0
    if jump > step / 2:
        step = jump / round(jump / step)
    return psi.min() + step * (np.arange(np.ptp(psi) // step + 1) + 0.5)
