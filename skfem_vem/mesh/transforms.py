"""Meshes derived from a mesh by moving its vertices or keeping some of its cells."""

import numpy as np

from .arrays import MeshBase
from .boxes import boxes_around
from .core import MeshCore
from .geometry import signed_areas
from .joins import names_among
from .repair.editing import Draft
from .repair.input_checks import check_coordinates
from .repair.steps import repaired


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
        data.vertices = mesh.cells.turned().values
        data.boundaries = {name: pairs[::-1] for name, pairs in data.boundaries.items()}
    return repaired(data, merge=False)


def restricted(
    mesh: MeshBase, rows: np.ndarray, skip_boundaries: bool, skip_subdomains: bool
) -> tuple[Draft, np.ndarray]:
    """The given cells in the given order, and the old number of each vertex that stays."""
    data = mesh._to_data()
    draft = Draft(
        mesh.p,
        mesh.cells.take(rows),
        {},
        {} if skip_subdomains else mesh._subdomains_among(rows),
        data.point_data,
        {name: values[rows] for name, values in data.cell_data.items()},
    )
    named = names_among(mesh, rows, skip_boundaries, draft)
    draft.boundaries = {name: mesh._edges_of(facets) for name, facets in named.items()}
    return draft, draft.drop_unused_points()
