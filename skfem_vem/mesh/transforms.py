"""Meshes derived from a mesh by moving its vertices or keeping some of its cells."""

import numpy as np

from ..io.mesh_data import JOINED
from .arrays import MeshBase
from .boxes import boxes_around
from .core import MeshCore
from .geometry import describe, signed_areas
from .repair.editing import Draft
from .repair.input_checks import check_coordinates
from .repair.steps import repaired
from .topology import reversal


def frame_of(mesh: MeshCore) -> np.ndarray:
    """The lower and upper corner ``(2, axis)`` of the mesh's image, or else of its bounding box."""
    return boxes_around(mesh.p) if mesh._frame is None else mesh._frame.copy()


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
    numbers = np.full(mesh.nelements + 1, -1)  # the last stands for f2t's -1
    numbers[rows] = np.arange(len(rows))
    stays = (numbers[mesh.f2t] >= 0).any(axis=0)
    # As inside the mesh, a joined facet becomes boundary when the cell across it goes.
    joins = [join[:, stays[join].all(axis=0)] for join in mesh._joins]
    named = mesh._named_facets([join for join in joins if join.size])
    if skip_boundaries:
        named = {name: facets for name, facets in named.items() if name.startswith(JOINED)}
    data = mesh._to_data()
    draft = Draft(
        mesh.p,
        mesh.cells.take(rows),
        {name: mesh._edges_of(facets)[:, stays[facets]] for name, facets in named.items()},
        {} if skip_subdomains else mesh._subdomains_among(rows),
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
