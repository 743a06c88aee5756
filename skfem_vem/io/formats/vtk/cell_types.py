"""VTK's cell types, which its legacy and XML files share.

meshio makes a block of each run of polygons of one size, which is a Python loop over cells when
sizes alternate. It lacks pixels, strips, poly-lines and the cells of POLYDATA.
"""

import math
from dataclasses import replace

import numpy as np

from ...curved_edges import cell_orders, paths_along_axes, paths_in_turn
from ...elements import Arrays, Elements, check_lengths
from ...errors import MeshError, damaged
from ...indices import integers, join, record_starts, rows_by_value, spans
from ...saved_names import VERSION_KEY
from ...solid_shapes import edge_paths

TRIANGLE, STRIP, POLYGON, PIXEL, QUAD, QUADRATIC_POLYGON = 5, 6, 7, 8, 9, 36
QUADRATIC_LINEAR_QUAD, LAGRANGE_QUAD, BEZIER_TRIANGLE, BEZIER_QUAD = 30, 70, 76, 77
VOXEL, POLYHEDRON = 11, 42
# The type of the vertices, lines, polygons and strips of POLYDATA, in the order of its cell data.
POLYDATA_TYPES = (2, 4, POLYGON, STRIP)

# (dimension, corners) -> types. Corners come first in a cell; 0 means that all nodes are corners.
_TYPES = {
    (0, 0): [0, 1, 2],
    (1, 0): [4],
    (1, 2): [3, 21, 35, 68, 75],
    (2, 0): [STRIP, POLYGON, QUADRATIC_POLYGON],
    (2, 3): [TRIANGLE, 22, 34, 69, BEZIER_TRIANGLE],
    (2, 4): [PIXEL, QUAD, 23, 28, QUADRATIC_LINEAR_QUAD, LAGRANGE_QUAD, BEZIER_QUAD],
    (3, 0): [POLYHEDRON],
    (3, 4): [10, 24, 71, 78],
    (3, 5): [14, 27, 37, 74],
    (3, 6): [13, 26, 31, 32, 73, 80],
    (3, 8): [VOXEL, 12, 25, 29, 33, 72, 79],
    (3, 10): [15],
    (3, 12): [16],
}
_DIMS, _CORNERS = np.full((2, 82), -1)
for (_dim, _corners), _types in _TYPES.items():
    _DIMS[_types], _CORNERS[_types] = _dim, _corners


def sizes_from_ends(ends: np.ndarray, nnodes: int) -> np.ndarray:
    """The size of each cell, from where it ends in a list of `nnodes` nodes."""
    sizes = np.diff(integers(ends), prepend=0)
    if (sizes < 0).any() or (sizes > nnodes).any() or sizes.sum() != nnodes:
        raise damaged("the offsets of the cells do not fit their connectivity")
    return sizes


#: The corners of the faces of polyhedra, the size of each face, and the faces of each polyhedron.
Faces = tuple[np.ndarray, np.ndarray, np.ndarray]


def faces_in_stream(stream: np.ndarray, sizes: np.ndarray) -> Faces:
    """Of polyhedra that take `sizes` entries each: the number of faces, then counted lists."""
    stream, heads = integers(stream), np.cumsum(sizes) - sizes
    if (sizes < 1).any():
        raise damaged("a polyhedron lacks its faces")
    lengths = stream + 1
    lengths[heads] = 1
    starts, cuts = record_starts(lengths), np.append(heads, len(stream))
    found = starts.searchsorted(cuts)
    counts = np.diff(found) - 1
    if (starts.take(found, mode="clip") != cuts).any() or (counts != stream[heads]).any():
        raise damaged("a polyhedron does not have the faces that it announces")
    return np.delete(stream, starts[:-1]), stream[np.delete(starts, found)], counts


def vtk_elements(
    points: np.ndarray,
    cells: list[tuple[np.ndarray, np.ndarray, np.ndarray]],
    point_data: Arrays,
    cell_data: Arrays,
    faces: Faces | None = None,
) -> Elements:
    """Elements from lists of cells, each given as (nodes, sizes, types).

    Without `faces`, the nodes of a polyhedron are the stream of its faces.
    """
    nodes, sizes, types = (join([integers(part[i]) for part in cells]) for i in range(3))
    if len(types) != len(sizes):
        raise damaged(f"it has {len(sizes)} cells and {len(types)} cell types")
    check_lengths(point_data, len(points), "points")
    check_lengths(cell_data, len(sizes), "cells")
    counts = _corner_counts(sizes, types)
    corners = nodes[spans(np.cumsum(sizes) - sizes, counts)]
    elements = Elements(points, corners, counts, _DIMS[types])
    elements.point_data, elements.cell_data = point_data, cell_data
    higher = (elements.dims == 2) & (sizes > counts)
    bezier = np.isin(types, (BEZIER_TRIANGLE, BEZIER_QUAD))
    elements.paths = _paths(elements, nodes, sizes, types, higher & ~bezier)
    if controls := _paths(elements, nodes, sizes, types, higher & bezier):
        elements.points = _on_curves(points, controls, point_data.get("RationalWeights"))
        elements.paths += controls
    starts, high = np.cumsum(sizes) - sizes, (elements.dims == 3) & (sizes > counts)
    elements.paths += edge_paths(points, nodes, starts[high], sizes[high], counts[high])
    # Pixels and voxels list their points row by row.
    pixels, voxels = (elements.starts[types == kind] for kind in (PIXEL, VOXEL))
    third = join([pixels + 2, voxels + 2, voxels + 6])
    corners[third], corners[third + 1] = corners[third + 1], corners[third]
    if len(rows := np.flatnonzero(types == POLYHEDRON)):
        faces = faces or faces_in_stream(nodes[spans(starts[rows], sizes[rows])], sizes[rows])
        elements = elements.with_polyhedra(rows, *faces)
    return _split_strips(elements, types == STRIP) if STRIP in types else elements


def without_ghosts(elements: Elements) -> Elements:
    """Leave out the copies of another piece's cells, unless the marks are a user's own data."""
    ghosts = elements.cell_data.get("vtkGhostType")
    if VERSION_KEY in elements.field_data:
        return elements
    if ghosts is not None:
        return elements.pick(np.flatnonzero(ghosts % 2 == 0))
    levels = elements.cell_data.get("vtkGhostLevels")  # before VTK 6.3
    return elements if levels is None else elements.pick(np.flatnonzero(levels == 0))


def _paths(
    elements: Elements, nodes: np.ndarray, sizes: np.ndarray, types: np.ndarray, chosen: np.ndarray
) -> list[np.ndarray]:
    """The nodes along the edges of the chosen cells, which are of higher order."""
    if not chosen.any():
        return []
    starts = np.cumsum(sizes) - sizes
    tensor = np.isin(types, (QUADRATIC_LINEAR_QUAD, LAGRANGE_QUAD, BEZIER_QUAD))
    rows = np.flatnonzero(chosen & ~tensor)
    corners = elements.sizes[rows]
    paths = paths_in_turn(nodes, starts[rows], corners, cell_orders(corners, sizes[rows]))
    rows = np.flatnonzero(chosen & tensor)
    first_degrees = np.where(sizes[rows] == 6, 2, np.sqrt(sizes[rows]) - 1)
    if (given := elements.cell_data.get("HigherOrderDegrees")) is not None:
        first_degrees = np.where(given[rows, 0] > 0, given[rows, 0], first_degrees)
    for p, alike in rows_by_value(integers(first_degrees)):
        for size, members in rows_by_value(sizes[rows[alike]]):
            quads = nodes[starts[rows[alike[members]], None] + np.arange(size)]
            if size % (p + 1) or size == p + 1:
                raise damaged(f"a quadrilateral of degree {p} has {size} points")
            paths += paths_along_axes(quads, p, size // (p + 1) - 1)
    return paths


def _on_curves(
    points: np.ndarray, paths: list[np.ndarray], weights: np.ndarray | None
) -> np.ndarray:
    """The points, with the control points of Bézier edges moved onto their curves."""
    moved = points.astype(float)
    for path in paths:
        k = len(path) - 1
        if k > 100:
            raise damaged(f"a Bézier cell has degree {k}")
        t, i = np.arange(1, k)[:, None] / k, np.arange(k + 1)
        bernstein = np.array([float(math.comb(k, j)) for j in i]) * t**i * (1 - t) ** (k - i)
        w = np.ones(path.shape) if weights is None else weights[path]
        sums = np.tensordot(bernstein, w[..., None] * points[path], 1)
        moved[path[1:-1]] = sums / (bernstein @ w)[..., None]
    return moved


def _corner_counts(sizes: np.ndarray, types: np.ndarray) -> np.ndarray:
    dims = np.where(types < 0, -1, _DIMS.take(types, mode="clip"))
    if (dims < 0).any():
        raise MeshError(
            f"cell {dims.argmin()} has the VTK type {types[dims.argmin()]}, which is not known. "
            "Save the mesh with triangles, quadrilaterals, polygons or polyhedra."
        )
    counts = np.where(_CORNERS[types] > 0, _CORNERS[types], sizes)
    # gmsh gives its pyramids of 13 and 14 nodes the type of those of 5.
    is_linear = np.isin(types, (TRIANGLE, *range(PIXEL, 17))) & ~((types == 14) & (sizes >= 13))
    wrong = np.where(is_linear, sizes != counts, sizes < counts)
    if wrong.any():
        cell = wrong.argmax()
        raise MeshError(
            f"cell {cell} has {sizes[cell]} points, which does not fit its VTK type "
            f"{types[cell]}. A polygon has type {POLYGON}."
        )
    return np.where(types == QUADRATIC_POLYGON, sizes // 2, counts)


def _split_strips(elements: Elements, is_strip: np.ndarray) -> Elements:
    """Each strip as its triangles, which share its data."""
    counts = np.where(is_strip, np.maximum(elements.sizes - 2, 0), 1)
    parent = np.repeat(np.arange(len(counts)), counts)
    step = spans(0 * counts, counts)
    sizes = np.where(is_strip, 3, elements.sizes)[parent]
    entries = spans(elements.starts[parent] + step, sizes)
    corners, marks = elements.corners[entries], elements.face_marks[entries]
    odd = (np.cumsum(sizes) - sizes)[step % 2 == 1]  # every second triangle runs the other way
    corners[odd], corners[odd + 1] = corners[odd + 1], corners[odd]
    cell_data = {name: values[parent] for name, values in elements.cell_data.items()}
    dims = elements.dims[parent]
    return replace(
        elements, corners=corners, sizes=sizes, dims=dims, cell_data=cell_data, opens_face=marks
    )
