"""A flow as a VTU file."""

from os import PathLike
from pathlib import Path

import numpy as np

from ... import io
from ...assembly.spaces.piecewise import subdivided
from ...assembly.virtual_basis import as_polygonal
from .fields import Fields


def _as_vectors(velocity: np.ndarray) -> np.ndarray:
    """From ``(point, axis)`` to the three components that make a vector in ParaView."""
    return np.pad(velocity, [(0, 0), (0, 3 - velocity.shape[1])])


def save(fields: Fields, path: str | PathLike, subdivide: int) -> None:
    """See ``Flow.save``."""
    spaces, mesh = fields.spaces, fields.spaces.mesh
    others = fields.pressure, fields.smooth_pressure, fields.vorticity
    if Path(path).suffix.lower() != ".vtu":
        raise io.MeshError(f"{path} was not saved: a flow needs the .vtu format, to lose nothing.")
    if subdivide not in range(32):
        raise ValueError(
            f"subdivide must be a small integer, not {subdivide!r}: each step makes four "
            "triangles of one. 1 or 2 is usually enough."
        )
    if not subdivide:
        batches = spaces.all_batches
        order = np.argsort(np.concatenate([batch.cells for batch in batches]))
        means = {
            field.__name__: np.concatenate([field(batch)[:, 0] for batch in batches])[order]
            for field in others
        }
        velocity = _as_vectors(fields.u[spaces.velocity_basis.nodal_dofs.T])
        mesh.save(path, point_data={"velocity": velocity}, cell_data=means)
        return
    plane = as_polygonal(mesh, "subdivide", "Leave it out, or sample flow.velocity on a grid.")
    points, triangles, cells = subdivided(plane, int(subdivide))
    data = {field.__name__: fields.piecewise(field).in_cells(cells, points) for field in others}
    data["velocity"] = _as_vectors(fields.piecewise(fields.velocity).in_cells(cells, points).T)
    offsets, parents = np.arange(0, triangles.size + 1, 3), {"cell": cells[triangles[0]]}
    io.write(path, io.MeshData(points, triangles.T.ravel(), offsets, {}, {}, data, parents))
