"""Between meshio's blocks of like cells and one list of polygons."""

import math

import meshio
import numpy as np

from .curved_edges import paths_along_axes
from .elements import Elements, Groups, check_lengths
from .errors import VOLUME_MESH, MeshError
from .groups import with_converted_groups
from .indices import integers
from .mesh_data import MeshData
from .polygons import polygons


def from_meshio(mesh: meshio.Mesh) -> MeshData:
    """The polygons of a meshio mesh, with its cell sets and gmsh groups as names."""
    if not isinstance(mesh, meshio.Mesh):
        raise TypeError(f"Expected a meshio.Mesh, not a {type(mesh).__name__}.")
    return polygons(meshio_elements(mesh))


def meshio_elements(mesh: meshio.Mesh) -> Elements:
    """The blocks of a meshio mesh as one list, in copies of its arrays."""
    if any(block.dim == 3 and len(block) for block in mesh.cells):
        raise MeshError(VOLUME_MESH)
    filled = [i for i, block in enumerate(mesh.cells) if len(block)]
    blocks, paths = [], []
    for block in (mesh.cells[i] for i in filled):
        table = integers(block.data.reshape(len(block), -1))
        if block.type in ("quad6", "VTK_LAGRANGE_QUADRILATERAL"):
            q = math.isqrt(table.shape[1]) - 1
            paths += paths_along_axes(table, table.shape[1] // (q + 1) - 1, q)
            table = table[:, :4]
        blocks.append((corner_count(block.type) or table.shape[1], table))
    elements = Elements.of_blocks(mesh.points, blocks)
    elements.paths += paths
    elements.groups = _cell_sets(mesh)
    elements.point_data = {name: np.array(values) for name, values in mesh.point_data.items()}
    elements.field_data = {name: np.asarray(values) for name, values in mesh.field_data.items()}
    for name, members in mesh.point_sets.items():
        elements.mark_points(str(name), integers(np.ravel(members)))
    if filled:
        for name, parts in mesh.cell_data.items():
            elements.cell_data[name] = np.concatenate([parts[i] for i in filled])
    check_lengths(elements.cell_data, len(elements.sizes), "cells")
    return with_converted_groups(elements)


def corner_count(cell_type: str) -> int | None:
    """How many of the first nodes of a meshio cell type are its corners. None is all."""
    family = cell_type.removeprefix("VTK_LAGRANGE_").rstrip("0123456789").lower()
    return {"line": 2, "curve": 2, "triangle": 3, "quad": 4, "quadrilateral": 4}.get(family)


def _cell_sets(mesh: meshio.Mesh) -> Groups:
    groups = []
    for name, blocks in mesh.cell_sets.items():
        if str(name).startswith("gmsh:"):
            continue
        first = 0
        for block, members in zip(mesh.cells, blocks, strict=False):
            rows = integers(np.ravel([] if members is None else members))
            if ((rows < 0) | (rows >= len(block))).any():
                raise MeshError(f"the cell set {name!r} has an index outside its block of cells.")
            groups.append((str(name), first + rows))
            first += len(block)
    return groups


def to_meshio(data: MeshData) -> meshio.Mesh:
    """A copy as meshio holds it: a block for each run of cells of one size, names as cell sets.

    Named edges make a last block of lines, on which cell data is zero.
    """
    sizes = np.diff(data.offsets)
    check_lengths(data.point_data, data.points.shape[1], "points")
    check_lengths(data.cell_data, len(sizes), "cells")
    cuts = np.flatnonzero(np.diff(sizes)) + 1
    firsts = np.append(0, cuts)
    runs = zip(np.split(np.array(data.vertices), data.offsets[cuts]), sizes[firsts], strict=True)
    types = {3: "triangle", 4: "quad"}
    mesh = meshio.Mesh(
        np.pad(data.points.T, ((0, 0), (0, 3 - len(data.points)))),
        [(types.get(size, "polygon"), run.reshape(-1, size)) for run, size in runs],
        point_data={name: np.array(values) for name, values in data.point_data.items()},
        cell_data={name: np.split(np.array(rows), cuts) for name, rows in data.cell_data.items()},
    )
    for name, cells in data.subdomains.items():
        cells = np.sort(cells)
        local = cells - firsts[cuts.searchsorted(cells, "right")]
        mesh.cell_sets[name] = np.split(local, cells.searchsorted(cuts))
    if any(edges.size for edges in data.boundaries.values()):
        _append_lines(mesh, data.boundaries)
    return mesh


def _append_lines(mesh: meshio.Mesh, boundaries: dict[str, np.ndarray]) -> None:
    lines, index = np.unique(np.hstack(list(boundaries.values())).T, axis=0, return_inverse=True)
    ends = np.cumsum([edges.shape[1] for edges in boundaries.values()])
    members = dict(zip(boundaries, np.split(index.ravel(), ends[:-1]), strict=True))
    none = np.empty(0, np.int64)
    for name in mesh.cell_sets | members:
        mesh.cell_sets.setdefault(name, [none] * len(mesh.cells)).append(members.get(name, none))
    for blocks in mesh.cell_data.values():
        blocks.append(np.zeros_like(blocks[0], shape=(len(lines), *blocks[0].shape[1:])))
    mesh.cells.append(meshio.CellBlock("line", lines))
