"""Solid elements as lists of faces, and where a file's named faces are among those."""

import numpy as np

from .elements import Elements
from .indices import join, rows_by_value, runs_upwards, set_numbers, spans, without_repeats
from .mesh_data import MeshData
from .solid_shapes import FACES

Polygons = tuple[np.ndarray, np.ndarray]  # their vertices one after another, and their sizes


def faces_of(cells: Elements) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `vertices`, `offsets` and `shells` of `MeshData` for solid elements."""
    for size, rows in rows_by_value(cells.sizes * ~cells.face_marks[cells.starts]):
        if size:
            corners = cells.corners[cells.starts[rows, None] + np.concatenate(FACES[size])]
            sizes = np.tile([len(face) for face in FACES[size]], len(rows))
            counts = np.full(len(rows), len(FACES[size]))
            cells = cells.with_polyhedra(rows, corners.ravel(), sizes, counts)
    offsets = np.append(np.flatnonzero(cells.face_marks), len(cells.corners))
    return cells.corners, offsets, np.append(offsets.searchsorted(cells.starts), len(offsets) - 1)


def find_faces(data: MeshData, named: dict[str, Polygons]) -> dict[str, np.ndarray]:
    """The `boundaries` of a solid mesh, from the polygons of each name."""
    if not named:
        return {}
    vertices, sizes = (join([polygons[i] for polygons in named.values()]) for i in (0, 1))
    # Only a face whose vertices are all on named polygons can be one.
    is_near = np.logical_and.reduceat(np.isin(data.vertices, vertices), data.offsets[:-1])
    faces = np.flatnonzero(is_near)
    own_sizes = np.diff(data.offsets)[faces]
    own = data.vertices[spans(data.offsets[faces], own_sizes)]
    together = without_repeats(join([own, vertices]), join([own_sizes, sizes]))
    numbers, upwards, count = set_numbers(*together), runs_upwards(*together), len(faces)
    listed = np.full(numbers.max(initial=0) + 1, -1)
    listed[numbers[:count]] = np.arange(count)
    found = listed[numbers[count:]]
    table = np.array([np.append(faces, -1)[found], upwards[found] != upwards[count:]])
    ends = np.cumsum([len(polygons[1]) for polygons in named.values()])
    return dict(zip(named, np.split(table, ends[:-1], axis=1), strict=True))


def named_polygons(data: MeshData, named: np.ndarray) -> Polygons:
    """The inverse of `find_faces`, for one boundary."""
    faces, against = named
    starts, sizes = data.offsets[faces], np.diff(data.offsets)[faces]
    steps = spans(0 * sizes, sizes) * np.repeat(1 - 2 * against, sizes) % np.repeat(sizes, sizes)
    return data.vertices[np.repeat(starts, sizes) + steps], sizes


def cell_vertices(vertices: np.ndarray, offsets: np.ndarray) -> Polygons:
    """The distinct vertices of each cell, in rising order, given where its faces' are."""
    sizes = np.diff(offsets)
    keys = np.sort(np.repeat(np.arange(len(sizes), dtype=np.int64) << 32, sizes) | vertices)
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return keys & 0xFFFFFFFF, np.bincount(keys >> 32)
