"""From the elements of a file to cells with names: the step that all formats share."""

from collections import defaultdict

import numpy as np

from . import saved_names
from .curved_edges import by_order
from .elements import Elements, Groups, check_lengths
from .errors import MeshError
from .groups import groups_in_data, take_skfem_tags
from .indices import join, spans
from .mesh_data import MeshData
from .polyhedra import faces_of, find_faces


def cells_of(elements: Elements, dim: int) -> MeshData:
    """The elements of dimension `dim` as cells, whose groups are subdomains.

    Groups of one dimension less are boundaries.
    """
    _check(elements, dim)
    cells = elements.pick(np.flatnonzero(elements.dims == dim))
    points = np.array(elements.points.T, dtype=float, order="C")
    data = MeshData(
        points if dim == 3 or points[2:].any() else points[:2],
        cells.corners,
        np.append(0, np.cumsum(cells.sizes)),
        point_data=dict(elements.point_data),
        cell_data=cells.cell_data,
    )
    _check_cells(data)
    if dim == 3:
        data.vertices, data.offsets, data.shells = faces_of(cells)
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


def _check(elements: Elements, dim: int) -> None:
    if elements.cell_dim > dim:
        raise MeshError("this is a 3-D volume mesh. Use MeshPoly3D in place of MeshPoly.")
    if elements.cell_dim < dim:
        raise MeshError(
            "there are no 3-D cells. Use MeshPoly for a plane mesh. For a solid, mesh the volumes "
            "before saving; in gmsh, also put them in a Physical Volume, or set Mesh.SaveAll = 1."
        )
    if not (elements.dims == dim).any():
        found = ", only lines" if (elements.dims == 1).any() else ""
        raise MeshError(
            f"there are no 2-D cells{found}. Mesh the surfaces before saving; in gmsh, "
            "also put them in a Physical Surface, or set Mesh.SaveAll = 1."
        )
    if elements.points.ndim != 2 or elements.points.shape[1] not in (dim, 3):
        axes = "2 or 3" if dim == 2 else "3"
        raise MeshError(f"the points have shape {elements.points.shape}, not (npoints, {axes}).")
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
    dim, starts, sides = data.dim, elements.starts, defaultdict(list)
    cell_index = np.cumsum(elements.dims == dim) - 1
    for name, parts in members.items():
        rows = np.sort(join(parts))
        rows = rows[np.diff(rows, prepend=-1) > 0]
        facets, cells = rows[elements.dims[rows] == dim - 1], rows[elements.dims[rows] == dim]
        if len(cells):
            data.subdomains[name] = cell_index[cells]
        sizes = elements.sizes[facets]
        if len(facets) and dim == 2:  # a line may have many edges
            first = spans(starts[facets], np.maximum(sizes - 1, 0))
            ends = elements.corners[first[:, None] + np.arange(2)]
            sides[name].append((ends.ravel(), np.full(len(first), 2)))
        elif len(facets):
            sides[name].append((elements.corners[spans(starts[facets], sizes)], sizes[sizes > 0]))
    for name, table in elements.named_sides:
        if table.size:
            sides[name].append((table.T.ravel(), np.full(table.shape[1], len(table))))
    named = {
        name: (join([part[0] for part in parts]), join([part[1] for part in parts]))
        for name, parts in sides.items()
    }
    if dim == 3:
        data.boundaries = find_faces(data, named)
    else:
        data.boundaries = {name: ends.reshape(-1, 2).T for name, (ends, _) in named.items()}
    saved_names.check_names(data)
