"""Between meshio's blocks of like cells and one list of cells."""

import math
from collections import defaultdict

import meshio
import numpy as np

from .cells import cells_of
from .curved_edges import paths_along_axes
from .elements import Block, Elements, Groups, check_lengths
from .errors import MeshError, unknown_cells
from .groups import with_converted_groups
from .indices import integers, join, rows_by_value
from .mesh_data import MeshData
from .polyhedra import cell_vertices, named_polygons
from .solid_shapes import HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE

_SHAPES = {"line": 2, "curve": 2, "triangle": 3, "quad": 4, "quadrilateral": 4}
_SHAPES |= {"tetra": TETRAHEDRON, "tetrahedron": TETRAHEDRON, "pyramid": PYRAMID, "wedge": WEDGE}
_SHAPES |= {"hexahedron": HEXAHEDRON, "penta_prism": -10, "hexa_prism": -12}


def from_meshio(mesh: meshio.Mesh, dim: int = 2) -> MeshData:
    """The cells of a meshio mesh, with its cell sets and gmsh groups as names."""
    if not isinstance(mesh, meshio.Mesh):
        raise TypeError(f"Expected a meshio.Mesh, not a {type(mesh).__name__}.")
    return cells_of(meshio_elements(mesh), dim)


def meshio_elements(mesh: meshio.Mesh) -> Elements:
    """The blocks of a meshio mesh as one list, in copies of its arrays."""
    filled = [i for i, block in enumerate(mesh.cells) if len(block)]
    blocks: list[Block] = []
    paths, polyhedra = [], []
    for block in (mesh.cells[i] for i in filled):
        if block.type.startswith("polyhedron"):
            first = sum(len(table) for _, table in blocks)
            polyhedra += list(enumerate(block.data, first))
            blocks.append((TETRAHEDRON, np.zeros((len(block), 4), np.int64)))  # as stand-ins
            continue
        if block.dim == 3 and not corner_count(block.type):
            raise unknown_cells(block.type)
        table = integers(block.data.reshape(len(block), -1))
        if block.type in ("quad6", "VTK_LAGRANGE_QUADRILATERAL"):
            q = math.isqrt(table.shape[1]) - 1
            paths += paths_along_axes(table, table.shape[1] // (q + 1) - 1, q)
            table = table[:, :4]
        blocks.append((corner_count(block.type) or table.shape[1], table))
    elements = Elements.of_blocks(mesh.points, blocks)
    faces = [integers(np.asarray(face)) for _, cell in polyhedra for face in cell]
    rows, counts = np.array([(row, len(cell)) for row, cell in polyhedra], int).reshape(-1, 2).T
    elements = elements.with_polyhedra(rows, join(faces), np.array([*map(len, faces)]), counts)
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
    """How many of the first nodes of a meshio cell type are its corners; negated for a solid.

    None is all.
    """
    family = cell_type.removeprefix("VTK_LAGRANGE_").rstrip("0123456789").lower()
    return _SHAPES.get(family)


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

    Named facets make the last blocks, on which cell data is zero.
    """
    check_lengths(data.point_data, data.points.shape[1], "points")
    check_lengths(data.cell_data, data.ncells, "cells")
    blocks = _polygon_blocks(data) if data.shells is None else _solid_blocks(data, data.shells)
    cuts = np.cumsum([len(block) for block in blocks])[:-1]
    firsts = np.append(0, cuts)
    mesh = meshio.Mesh(
        np.pad(data.points.T, ((0, 0), (0, 3 - len(data.points)))),
        blocks,
        point_data={name: np.array(values) for name, values in data.point_data.items()},
        cell_data={name: np.split(np.array(rows), cuts) for name, rows in data.cell_data.items()},
    )
    for name, cells in data.subdomains.items():
        cells = np.sort(cells)
        local = cells - firsts[cuts.searchsorted(cells, "right")]
        mesh.cell_sets[name] = np.split(local, cells.searchsorted(cuts))
    by_size: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
    for name, named in data.boundaries.items():
        if data.dim == 2:
            by_size[2][name] = named.T
            continue
        vertices, sizes = named_polygons(data, named)
        for size, rows in rows_by_value(sizes):
            by_size[size][name] = vertices[(np.cumsum(sizes) - sizes)[rows, None] + np.arange(size)]
    for tables in by_size.values():
        if any(table.size for table in tables.values()):
            _append_facets(mesh, tables)
    return mesh


def _block(table: np.ndarray) -> meshio.CellBlock:
    kind = {2: "line", 3: "triangle", 4: "quad"}.get(table.shape[1], "polygon")
    return meshio.CellBlock(kind, table)


def _runs(sizes: np.ndarray) -> list[np.ndarray]:
    return np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(sizes)) + 1)


def _polygon_blocks(data: MeshData) -> list[meshio.CellBlock]:
    sizes = np.diff(data.offsets)
    entries = (data.offsets[rows, None] + np.arange(sizes[rows[0]]) for rows in _runs(sizes))
    return [_block(data.vertices[table]) for table in entries]


def _solid_blocks(data: MeshData, shells: np.ndarray) -> list[meshio.CellBlock]:
    """Tetrahedra if all cells are such. meshio cannot write polyhedra among other cells."""
    vertices, sizes = cell_vertices(data.vertices, data.offsets[shells])
    if (sizes == 4).all():
        bases = data.vertices[data.offsets[shells[:-1], None] + np.arange(3)[::-1]]
        tips = vertices.reshape(-1, 4).sum(axis=1) - bases.sum(axis=1)
        return [meshio.CellBlock("tetra", np.column_stack([bases, tips]))]
    faces = np.split(np.array(data.vertices), data.offsets[1:-1])
    return [
        meshio.CellBlock(
            f"polyhedron{sizes[rows[0]]}", [faces[shells[row] : shells[row + 1]] for row in rows]
        )
        for rows in _runs(sizes)
    ]


def _append_facets(mesh: meshio.Mesh, tables: dict[str, np.ndarray]) -> None:
    """Add a block for the facets of one size, (facet, vertex) by name."""
    facets, index = np.unique(np.vstack(list(tables.values())), axis=0, return_inverse=True)
    ends = np.cumsum([len(table) for table in tables.values()])
    members = dict(zip(tables, np.split(index.ravel(), ends[:-1]), strict=True))
    none = np.empty(0, np.int64)
    for name in mesh.cell_sets | members:
        mesh.cell_sets.setdefault(name, [none] * len(mesh.cells)).append(members.get(name, none))
    for blocks in mesh.cell_data.values():
        blocks.append(np.zeros_like(blocks[0], shape=(len(facets), *blocks[0].shape[1:])))
    mesh.cells.append(_block(facets))
