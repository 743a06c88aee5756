"""Meshes derived from a mesh by moving its vertices or keeping some of its cells."""

from typing import Any

import numpy as np

from ..io import MeshError
from .arrays import MeshBase
from .geometry import signed_areas
from .repair.editing import Draft
from .repair.input_checks import check_coordinates
from .repair.steps import repaired
from .topology import reversal


def per_axis(values: Any, name: str) -> np.ndarray:
    """Two numbers as a column, ``(2, 1)``."""
    if np.shape(values) != (2,):
        raise ValueError(f"{name} must be two numbers, one per axis, not {values!r}.")
    return np.array(values, dtype=float)[:, None]


def moved(mesh: MeshBase, p: np.ndarray) -> Draft:
    """The same cells on the points ``p``, checked again. Nothing is joined."""
    check_coordinates(p, mesh.cells)
    data = mesh._to_data()
    data.points = p
    areas = signed_areas(p, mesh.cells)
    if areas.sum() < 0:
        data.vertices = data.vertices[reversal(mesh.cells, np.arange(mesh.nelements))]
        data.boundaries = {name: pairs[::-1] for name, pairs in data.boundaries.items()}
    return repaired(data, merge=False)


def restricted(mesh: MeshBase, rows: np.ndarray) -> tuple[Draft, np.ndarray]:
    """The given cells in the given order, and the old number of each vertex that stays."""
    if not len(rows):
        raise MeshError("The selection leaves no cells, and a mesh needs at least one.")
    rows = rows[np.sort(np.unique(rows, return_index=True)[1])]
    numbers = np.full(mesh.nelements + 1, -1)  # the last stands for f2t's -1
    numbers[rows] = np.arange(len(rows))
    stays = (numbers[mesh.f2t] >= 0).any(axis=0)
    data = mesh._to_data()
    subdomains = {name: numbers[cells] for name, cells in data.subdomains.items()}
    draft = Draft(
        mesh.p,
        mesh.cells.take(rows),
        {name: data.boundaries[name][:, stays[v]] for name, v in (mesh.boundaries or {}).items()},
        {name: np.sort(cells[cells >= 0]) for name, cells in subdomains.items()},
        data.point_data,
        {name: values[rows] for name, values in data.cell_data.items()},
    )
    return draft, draft.drop_unused_points()
