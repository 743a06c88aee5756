"""Meshes derived from a mesh by moving its vertices or keeping some of its cells."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..io import MeshError
from ..io.mesh_data import JOINED
from .arrays import MeshBase
from .boxes import boxes_around
from .geometry import describe, signed_areas
from .repair.editing import Draft
from .repair.input_checks import check_coordinates
from .repair.steps import repaired
from .topology import reversal


def per_axis(values: ArrayLike, name: str) -> np.ndarray:
    """Two numbers as a column, ``(2, 1)``."""
    if np.shape(values) != (2,):
        raise ValueError(f"{name} must be two numbers, one per axis, not {values!r}.")
    return np.array(values, dtype=float)[:, None]


def frame_of(mesh: MeshBase) -> np.ndarray:
    """The lower and upper corner ``(2, 2)`` of the mesh's image, or else of its bounding box."""
    return boxes_around(mesh.p) if mesh._frame is None else mesh._frame.copy()


def morphed_points(
    points: np.ndarray, args: Sequence[Callable[[np.ndarray], ArrayLike] | None]
) -> np.ndarray:
    """The points whose coordinate ``i`` is ``args[i](points)``."""
    if len(args) > 2:
        raise ValueError(f"morphed takes one function per axis, not {len(args)}.")
    p = points.copy()
    for axis, function in enumerate(args):
        if function is not None:
            values = np.asarray(function(points.copy()))
            if values.shape != p[axis].shape:
                raise ValueError(
                    f"Each function must return one coordinate, of shape {p[axis].shape}, "
                    f"not {values.shape}: morphed(lambda x: 2 * x[0], lambda x: x[1] ** 2)."
                )
            p[axis] = values
    return p


def moved(mesh: MeshBase, p: np.ndarray) -> Draft:
    """The same cells on the points ``p``, checked again. Nothing is joined."""
    check_coordinates(p, mesh.cells)
    data = mesh._to_data()
    data.points, data.frame = p, None
    areas = signed_areas(p, mesh.cells)
    if areas.sum() < 0:
        data.vertices = data.vertices[reversal(mesh.cells, np.arange(mesh.nelements))]
        data.boundaries = {name: pairs[::-1] for name, pairs in data.boundaries.items()}
    return repaired(data, merge=False)


def restricted(
    mesh: MeshBase, rows: np.ndarray, skip_boundaries: bool, skip_subdomains: bool
) -> tuple[Draft, np.ndarray]:
    """The given cells in the given order, and the old number of each vertex that stays."""
    if not len(rows):
        raise MeshError("The selection leaves no cells, and a mesh needs at least one.")
    rows = rows[np.sort(np.unique(rows, return_index=True)[1])]
    numbers = np.full(mesh.nelements + 1, -1)  # the last stands for f2t's -1
    numbers[rows] = np.arange(len(rows))
    stays = (numbers[mesh.f2t] >= 0).any(axis=0)
    # As inside the mesh, a joined facet becomes boundary when the cell across it goes.
    joins = [join[:, stays[join].all(axis=0)] for join in mesh._joins]
    named = mesh._named_facets([join for join in joins if join.size])
    if skip_boundaries:
        named = {name: facets for name, facets in named.items() if name.startswith(JOINED)}
    data = mesh._to_data()
    subdomains = {} if skip_subdomains else {k: numbers[v] for k, v in data.subdomains.items()}
    draft = Draft(
        mesh.p,
        mesh.cells.take(rows),
        {name: mesh._edges_of(facets)[:, stays[facets]] for name, facets in named.items()},
        {name: np.sort(cells[cells >= 0]) for name, cells in subdomains.items()},
        data.point_data,
        {name: values[rows] for name, values in data.cell_data.items()},
    )
    for join, period in zip(joins, mesh._periods, strict=True):
        if not join.size:
            lost = f"is no longer periodic along {describe(period)}"
            draft.note(
                f"{lost}, since no two cells that met across those sides are left", warn=True
            )
    return draft, draft.drop_unused_points()
