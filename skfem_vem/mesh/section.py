"""Where a plane cuts a solid mesh."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .geometry import cross, describe, dot, round_off
from .poly import MeshPoly
from .poly3d import MeshPoly3D
from .ragged import Ragged
from .solid import measures

#: ``{"z": 0.5}``, or a point and a normal.
Cut: TypeAlias = Mapping[str, float] | tuple[ArrayLike, ArrayLike]

AXES = ("x", "y", "z")
# A vertex this near to the plane, as a share of the mesh's extent across it, lies in it.
_IN_PLANE = 1e-7


class Plane(NamedTuple):
    """A point ``(3,)``, a unit normal ``(3,)`` and the directions ``(2, 3)`` of two coordinates.

    Across an axis, those are the other two of x, y and z.
    """

    origin: np.ndarray
    normal: np.ndarray
    directions: np.ndarray

    @classmethod
    def of(cls, mesh: MeshPoly3D, cut: Cut | None) -> "Plane":
        """By default the middle of the mesh's shortest extent, or of the last of equal ones."""
        if cut is None:
            low, extents = mesh.p.min(axis=1), np.ptp(mesh.p, axis=1)
            axis = np.flatnonzero(extents <= (1 + 1e-6) * extents.min())[-1]
            cut = {AXES[axis]: low[axis] + extents[axis] / 2}
        origin, normal = _point_and_normal(cut)
        normal = measures.unit(normal / np.abs(normal).max())
        if np.count_nonzero(normal) == 1:
            return cls(origin * np.abs(normal), normal, np.eye(3)[normal == 0])
        level = measures.unit(measures.cross(np.eye(3)[2], normal))
        return cls(origin, normal, np.array([level, measures.cross(normal, level)]))

    def flattened(self, x: np.ndarray) -> np.ndarray:
        """The coordinates ``(2, ...)`` of points ``(3, ...)``."""
        return np.tensordot(self.directions, (x.T - self.origin).T, 1)

    def in_space(self, x: np.ndarray) -> np.ndarray:
        """The inverse of `flattened`."""
        return (x.T @ self.directions + self.origin).T

    @property
    def labels(self) -> list[str]:
        """What the two coordinates are."""
        if np.count_nonzero(self.normal) == 1:
            return [AXES[axis] for axis in self.directions.argmax(axis=1)]
        return [f"along {describe(direction.round(2) + 0)}" for direction in self.directions]

    def __str__(self) -> str:
        if np.count_nonzero(self.normal) == 1:
            return f"{AXES[np.abs(self.normal).argmax()]} = {self.origin.sum():.12g}"
        return f"through {describe(self.origin)}, normal {describe(self.normal.round(2) + 0)}"


def _point_and_normal(cut: Cut) -> np.ndarray:
    try:
        if isinstance(cut, Mapping):
            ((name, value),) = cut.items()
            pair = np.outer([float(value), 1], np.eye(3)[AXES.index(name)])
        else:
            pair = np.array(cut, dtype=float)
    except (TypeError, ValueError):
        pair = np.empty(0)
    if pair.shape != (2, 3) or not np.isfinite(pair).all() or not pair[1].any():
        raise ValueError(
            'cut must be one coordinate, as in {"z": 0.5}, or a point and a normal that is not '
            f"zero, as in ([0, 0, 0], [1, 1, 0]), not {cut!r}."
        )
    return pair


class Section:
    """What a mesh has in common with a plane, in that plane's coordinates.

    Attributes
    ----------
    mesh
        Triangles that tile it and share no points.
    cells
        The solid's cell that each of them lies in.
    """

    def __init__(self, solid: MeshPoly3D, plane: Plane) -> None:
        self._solid, self.plane = solid, plane
        self._corner = solid.p[:, :1]  # measuring from here spares digits
        offset = float((self._corner[:, 0] - plane.origin) @ plane.normal)
        heights = dot(solid.p - self._corner, plane.normal) + offset
        noise = round_off(solid.p)
        self._heights = np.where(np.abs(heights) > _IN_PLANE * np.ptp(heights) + noise, heights, 0)
        inner, on_surface = self._through_cells(offset), self._along_surface()
        x, cells = (np.concatenate(parts, axis=-1) for parts in zip(inner, on_surface, strict=True))
        sides = np.roll(x, -1, axis=1) - x
        lengths = np.hypot(*sides).max(axis=0, initial=0)
        keep = np.abs(cross(sides[:, 0], sides[:, 1])) > 4 * noise * lengths
        if not keep.any():
            raise ValueError(
                f"The plane {plane} does not cut the mesh, which lies between "
                f"{describe(solid.p.min(axis=1))} and {describe(solid.p.max(axis=1))}. Choose a "
                "cut through its cells."
            )
        self.mesh, self.cells = MeshPoly._of_triangles(x[..., keep]), cells[keep]

    def _through_cells(self, offset: float) -> tuple[np.ndarray, np.ndarray]:
        """Triangles ``(2, corner, triangle)`` and their cells; a face goes to the cell below."""
        solid, plane = self._solid, self.plane
        above = _count(solid.cells, self._heights >= 0)
        cells = np.flatnonzero((above > 0) & (above < solid.cells.sizes))
        vertices, homes = solid._cone_bases(cells)
        apexes = solid._apexes[:, None, cells[homes]]
        x = plane.flattened(np.concatenate([apexes, solid.p[:, vertices]], axis=1))
        tips = dot(apexes - self._corner[..., None], plane.normal) + offset
        x, heights, above = _by_height(x, np.vstack([tips, self._heights[vertices]]))
        # The edges that are cut, in order around each triangle, by the count of corners above.
        cases = [
            (1, [(0, 3), (1, 3), (2, 3)]),
            (2, [(0, 2), (0, 3), (1, 3)]),
            (2, [(0, 2), (1, 3), (1, 2)]),
            (3, [(0, 1), (0, 2), (0, 3)]),
        ]
        triangles = [_crossings(x, heights, above == count, edges) for count, edges in cases]
        owners = [cells[homes[above == count]] for count, _ in cases]
        return np.concatenate(triangles, axis=-1), np.concatenate(owners)

    def _along_surface(self) -> tuple[np.ndarray, np.ndarray]:
        """The same for the faces in the plane that have no cell below."""
        solid = self._solid
        is_flat = _count(solid.facets, self._heights != 0) == 0
        faces_down = dot(solid._area_vectors, self.plane.normal) < 0
        facets = np.flatnonzero(is_flat & faces_down & (solid.f2t[1] < 0))
        cells = np.repeat(solid.f2t[0, facets], solid.facets.sizes[facets] - 2)
        return self.plane.flattened(
            solid.p[:, solid.facets.values[solid._triangles_of(facets)]]
        ), cells

    def segments(self, facets: np.ndarray) -> np.ndarray:
        """Where the plane meets some faces that do not lie in it, ``(2, end, segment)``."""
        vertices = self._solid.facets.values[self._solid._triangles_of(facets)]
        corners, found = self.plane.flattened(self._solid.p[:, vertices]), []
        touches = (self._heights[vertices] >= 0).all(axis=0)
        # Seen from below, a face that stands on the plane hangs from it, and so is cut.
        x, heights, above = _by_height(corners, np.where(touches, -1, 1) * self._heights[vertices])
        for count, edges in (1, [(0, 2), (1, 2)]), (2, [(0, 1), (0, 2)]):
            found.append(_crossings(x, heights, above == count, edges))
        # Two faces may have an edge in the plane in common.
        ends = np.unique(np.sort(np.hstack([x[0] + 1j * x[1] for x in found]), axis=0), axis=1)
        return np.array([ends.real, ends.imag])

    def cells_at(self, x: np.ndarray) -> np.ndarray:
        """The solid's cell at each of the points ``(2, point)``, or −1."""
        return np.append(self.cells, -1)[self.mesh._finder.cells_or_none(x)]


def _count(rows: Ragged, mask: np.ndarray) -> np.ndarray:
    """How many of each row's vertices are in a mask."""
    return np.add.reduceat(mask[rows.values], rows.offsets[:-1], dtype=np.intp)


def _by_height(x: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, ...]:
    """Corners ``(2, corner, simplex)`` and their heights, lowest first, and how many are ≥ 0."""
    order = np.argsort(heights, axis=0)
    x, heights = np.take_along_axis(x, order[None], 1), np.take_along_axis(heights, order, 0)
    return x, heights, (heights >= 0).sum(axis=0)


def _crossings(
    x: np.ndarray, heights: np.ndarray, chosen: np.ndarray, edges: list[tuple[int, int]]
) -> np.ndarray:
    """Where edges of the chosen simplices rise through zero, ``(2, edge, simplex)``."""
    x, heights, (low, high) = x[..., chosen], heights[:, chosen], np.transpose(edges)
    return x[:, high] + (x[:, low] - x[:, high]) * (heights[high] / (heights[high] - heights[low]))
