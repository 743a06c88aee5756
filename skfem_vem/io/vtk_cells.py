"""VTK's cell types, which its legacy and XML files share.

meshio makes a block of each run of polygons of one size, which is a Python loop over cells when
sizes alternate. It lacks pixels, strips, poly-lines and the cells of POLYDATA.
"""

from dataclasses import replace

import numpy as np

from .data import MeshError
from .elements import VOLUME_MESH, Elements, check_lengths, join
from .stream import damaged, integers, spans

TRIANGLE, STRIP, POLYGON, PIXEL, QUAD, QUADRATIC_POLYGON = 5, 6, 7, 8, 9, 36
# The type of the vertices, lines, polygons and strips of POLYDATA, in the order of its cell data.
POLYDATA_TYPES = (2, 4, POLYGON, STRIP)

# (dimension, corners) -> types. Corners come first in a cell; 0 means that all nodes are corners.
_TYPES = {
    (0, 0): [0, 1, 2],
    (1, 0): [4],
    (1, 2): [3, 21, 35, 68, 75],
    (2, 0): [STRIP, POLYGON, QUADRATIC_POLYGON],
    (2, 3): [TRIANGLE, 22, 34, 69, 76],
    (2, 4): [PIXEL, QUAD, 23, 28, 30, 70, 77],
    (3, 0): [*range(10, 17), *range(24, 28), 29, 31, 32, 33, 37, 41, 42, *range(71, 75), 78, 79],
}
_DIMS, _CORNERS = np.full((2, 81), -1)
for (_dim, _corners), _types in _TYPES.items():
    _DIMS[_types], _CORNERS[_types] = _dim, _corners


def sizes_from_ends(ends: np.ndarray, nnodes: int) -> np.ndarray:
    """The size of each cell, from where it ends in a list of `nnodes` nodes."""
    sizes = np.diff(integers(ends), prepend=0)
    if (sizes < 0).any() or (sizes > nnodes).any() or sizes.sum() != nnodes:
        raise damaged("the offsets of the cells do not fit their connectivity")
    return sizes


def vtk_elements(
    points: np.ndarray,
    cells: list[tuple[np.ndarray, np.ndarray, np.ndarray]],
    cell_data: dict[str, np.ndarray],
) -> Elements:
    """Elements from lists of cells, each given as (nodes, sizes, types)."""
    nodes, sizes, types = (join([integers(part[i]) for part in cells]) for i in range(3))
    if len(types) != len(sizes):
        raise damaged(f"it has {len(sizes)} cells and {len(types)} cell types")
    check_lengths(cell_data, len(sizes), "cells")
    counts = _corner_counts(sizes, types)
    corners = nodes[spans(np.cumsum(sizes) - sizes, counts)]
    elements = Elements(points, corners, counts, _DIMS[types], cell_data=cell_data)
    third = elements.starts[types == PIXEL] + 2  # a pixel lists its points row by row
    corners[third], corners[third + 1] = corners[third + 1], corners[third]
    return _split_strips(elements, types == STRIP) if STRIP in types else elements


def _corner_counts(sizes: np.ndarray, types: np.ndarray) -> np.ndarray:
    dims = np.where(types < 0, -1, _DIMS.take(types, mode="clip"))
    if (dims == 3).any():
        raise MeshError(VOLUME_MESH)
    if (dims < 0).any():
        raise MeshError(
            f"cell {dims.argmin()} has the VTK type {types[dims.argmin()]}, which is not known. "
            "Save the mesh with triangles, quadrilaterals or polygons."
        )
    counts = np.where(_CORNERS[types] > 0, _CORNERS[types], sizes)
    wrong = np.where(np.isin(types, (TRIANGLE, PIXEL, QUAD)), sizes != counts, sizes < counts)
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
    corners = elements.corners[spans(elements.starts[parent] + step, sizes)]
    odd = (np.cumsum(sizes) - sizes)[step % 2 == 1]  # every second triangle runs the other way
    corners[odd], corners[odd + 1] = corners[odd + 1], corners[odd]
    cell_data = {name: values[parent] for name, values in elements.cell_data.items()}
    dims = elements.dims[parent]
    return replace(elements, corners=corners, sizes=sizes, dims=dims, cell_data=cell_data)
