"""Measures of faces in space, and of the cells that they enclose."""

import numpy as np

from ..geometry import corner_triangles, dot, outlines
from ..ragged import Ragged


def cross(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """u × v for vectors ``(3, ...)``."""
    return np.array([u[i] * v[j] - u[j] * v[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def norm(u: np.ndarray) -> np.ndarray:
    """The lengths of vectors ``(3, ...)``."""
    return np.sqrt(dot(u, u))


def unit(u: np.ndarray) -> np.ndarray:
    """Vectors ``(3, ...)`` scaled to length 1; zero stays zero."""
    return u / np.maximum(norm(u), np.finfo(float).tiny)


def anchors(p: np.ndarray, rows: Ragged) -> np.ndarray:
    """The first vertex of each row, ``(3, row)``. Measuring from there spares digits."""
    return p.take(rows.values[rows.offsets[:-1]], axis=1)


def midpoints(p: np.ndarray, faces: Ragged) -> np.ndarray:
    """The mean of each face's vertices, ``(3, face)``: in the plane x = 0.1, exactly there."""
    first = anchors(p, faces)
    rays = p[:, faces.values] - np.repeat(first, faces.sizes, axis=1)
    return first + np.add.reduceat(rays, faces.offsets[:-1], axis=1) / faces.sizes


def area_vectors(p: np.ndarray, faces: Ragged) -> np.ndarray:
    """½ Σ xᵢ × xᵢ₊₁, ``(3, face)``: the right-hand normal, as long as the face is large."""
    vectors = np.empty((3, len(faces)))
    for rows, x in outlines(p, faces):
        vectors[:, rows] = cross(x[:, 1:-1], x[:, 2:]).sum(axis=1) / 2
    return vectors


def centre_offsets(p: np.ndarray, faces: Ragged, normals: np.ndarray) -> np.ndarray:
    """From each plane face's first vertex to its centre of area, ``(3, face)``."""
    offsets = np.empty((3, len(faces)))
    for rows, x in outlines(p, faces):
        weights = dot(cross(x[:, 1:-1], x[:, 2:]), normals[:, None, rows])
        offsets[:, rows] = ((x[:, 1:-1] + x[:, 2:]) * weights).sum(axis=1) / weights.sum(axis=0)
    return offsets / 3


def in_planes(p: np.ndarray, faces: Ragged) -> tuple[np.ndarray, Ragged]:
    """Each face in a frame of its own, where it runs counter-clockwise.

    Returns the corners ``(3, corner)``, whose last row is the height over the face's plane, and
    the faces as polygons of those corners.
    """
    local, normals = np.empty((3, len(faces.values))), unit(area_vectors(p, faces))
    for rows, x in outlines(p, faces):
        normal = normals[:, rows]
        first = unit(cross(np.eye(3)[:, np.abs(normal).argmin(axis=0)], normal))
        axes = first, cross(normal, first), normal
        local[:, faces.positions(rows).T] = [dot(x, axis) for axis in axes]
    return local, Ragged(np.arange(len(faces.values)), faces.offsets)


def triangles_of(p: np.ndarray, faces: Ragged) -> tuple[np.ndarray, np.ndarray]:
    """The vertices ``(corner, triangle)`` of triangles that tile faces, and the face of each."""
    local, polygons = in_planes(p, faces)
    homes = np.repeat(np.arange(len(faces)), faces.sizes - 2)
    return faces.values[corner_triangles(local[:2], polygons).T], homes


def in_order(p: np.ndarray, faces: Ragged, normals: np.ndarray) -> Ragged:
    """Convex faces with their vertices counter-clockwise about their ``normals``."""
    vertices = faces.values.copy()
    for rows in faces.batches():
        corners = faces.positions(rows)
        x = p[:, vertices[corners]]
        x -= x.mean(axis=2, keepdims=True)
        across = cross(unit(normals[:, rows, None]), x[..., :1])
        angles = np.arctan2(dot(x, across), dot(x, x[..., :1]))
        vertices[corners] = np.take_along_axis(vertices[corners], np.argsort(angles), axis=1)
    return Ragged(vertices, faces.offsets)


def volumes_and_surfaces(
    p: np.ndarray, faces: Ragged, shells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """⅓ ∮ x·n and ∮ 1 over the faces from ``shells[c]`` to ``shells[c + 1]``, for each cell c."""
    vectors, x, starts = area_vectors(p, faces), anchors(p, faces), shells[:-1]
    x -= np.repeat(x[:, starts], np.diff(shells), axis=1)
    return np.add.reduceat(dot(x, vectors), starts) / 3, np.add.reduceat(norm(vectors), starts)


def over_triangles(triangles: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where points ``(3, point, n)`` are, seen from triangles ``(3, corner, n)``.

    Returns their heights over the plane ``(point, n)``, and how far they lie inside each side
    ``(side, point, n)``.
    """
    sides = np.roll(triangles, -1, axis=1) - triangles
    normals = unit(cross(sides[:, :1], sides[:, 1:2]))
    offsets = x[:, None] - triangles[:, :, None]
    return dot(offsets[:, 0], normals), dot(offsets, unit(cross(normals, sides))[:, :, None])


def tetrahedron_depths(corners: np.ndarray, x: np.ndarray) -> np.ndarray:
    """How far points ``(3, n)`` lie inside positive tetrahedra from 0 to ``corners`` (3, 3, n)."""
    a, b, c = corners.swapaxes(0, 1)
    sides = [dot(unit(cross(u, v - u)), x) for u, v in ((a, b), (b, c), (c, a))]
    return np.min([*sides, dot(unit(cross(b - a, c - a)), a - x)], axis=0)
