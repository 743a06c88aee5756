"""From the elements of a file to polygons with names: the step that all formats share."""

from collections import defaultdict

import numpy as np

from . import saved_names
from .curved_edges import by_order
from .elements import Elements, Groups, check_lengths
from .errors import VOLUME_MESH, MeshError
from .groups import groups_in_data, take_skfem_tags
from .indices import join, spans
from .mesh_data import MeshData


def polygons(elements: Elements) -> MeshData:
    """The 2-D elements as cells, with groups of them as subdomains and of lines as boundaries."""
    _check(elements)
    cells = elements.pick(np.flatnonzero(elements.dims == 2))
    points = np.array(elements.points.T, dtype=float, order="C")
    data = MeshData(
        points if points[2:].any() else points[:2],
        cells.corners,
        np.append(0, np.cumsum(cells.sizes)),
        point_data=dict(elements.point_data),
        cell_data=cells.cell_data,
    )
    _check_cells(data)
    data.edge_nodes = by_order(elements.paths, len(elements.points))
    if saved_names.VERSION_KEY in elements.field_data:
        saved_names.restore_names(data, elements.field_data)
        return data
    _name_groups(data, elements, elements.groups or groups_in_data(elements))
    take_skfem_tags(data)
    for arrays in (data.point_data, data.cell_data):
        for name in [name for name in arrays if name.startswith(("gmsh:", "medit:"))]:
            del arrays[name]
    return data


def _check(elements: Elements) -> None:
    if (elements.dims == 3).any():
        raise MeshError(VOLUME_MESH)
    if not (elements.dims == 2).any():
        found = ", only lines" if (elements.dims == 1).any() else ""
        raise MeshError(
            f"there are no 2-D cells{found}. Mesh the surfaces before saving; in gmsh, "
            "also put them in a Physical Surface, or set Mesh.SaveAll = 1."
        )
    if elements.points.ndim != 2 or elements.points.shape[1] not in (2, 3):
        raise MeshError(f"the points have shape {elements.points.shape}, not (npoints, 2 or 3).")
    check_lengths(elements.point_data, len(elements.points), "points")
    check_lengths(elements.cell_data, len(elements.sizes), "cells")


def _check_cells(data: MeshData) -> None:
    sizes, npoints = np.diff(data.offsets), data.points.shape[1]
    if sizes.min() < 3:
        raise MeshError(
            f"cell {sizes.argmin()} has {sizes.min()} vertices, and a polygon needs three. "
            "Remove that cell."
        )
    bad = np.flatnonzero((data.vertices < 0) | (data.vertices >= npoints))
    if len(bad):
        raise MeshError(
            f"cell {data.offsets.searchsorted(bad[0], 'right') - 1} has the index "
            f"{data.vertices[bad[0]]}, out of range for {npoints} points counted from 0. "
            "Check that no point is missing, and whether this format counts from 0 or from 1."
        )


def _name_groups(data: MeshData, elements: Elements, groups: Groups) -> None:
    members = defaultdict(list)
    for name, rows in groups:
        members[name].append(rows)
    cell_index, starts = np.cumsum(elements.dims == 2) - 1, elements.starts
    for name, parts in members.items():
        rows = np.sort(join(parts))
        rows = rows[np.diff(rows, prepend=-1) > 0]
        lines, cells = rows[elements.dims[rows] == 1], rows[elements.dims[rows] == 2]
        if len(cells):
            data.subdomains[name] = cell_index[cells]
        if len(lines):
            first = spans(starts[lines], np.maximum(elements.sizes[lines] - 1, 0))
            data.boundaries[name] = elements.corners[np.stack([first, first + 1])]
    for name, edges in elements.named_edges:
        if edges.size:
            data.boundaries[name] = np.hstack([data.boundaries.get(name, edges[:, :0]), edges])
    saved_names.check_names(data)
