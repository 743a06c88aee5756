"""The shapes of cells as refinement sees them: sides, and a centre to cut from.

A side runs straight through hanging nodes, and round the gentle turns of a wall or an interface.
"""

from __future__ import annotations

import numpy as np

from ..arrays import MeshBase
from ..geometry import (
    CORNER_ANGLE,
    centroids,
    corner_triangles,
    cross,
    dot,
    signed_areas,
    turning_angles,
)
from ..ragged import Ragged, ranges
from ..stars import clearance, star_discs
from ..topology import edge_keys, find_keys

# A kink of less than this angle, in a cell as thick as it is long, does not end a side.
_FLAT_ANGLE = 1e-5
# A curved side that turns by more than this counts as two.
_WIDEST_TURN = np.radians(100)
# A vertex this close to the middle of a side, relative to its length, serves as the middle.
_MIDDLE_REACH = 0.2
# A side this much shorter than its cell's mean is not halved: it would breed slivers.
_SHORT_SIDE = 0.3
# Below this fraction of the cell's width, a side is left whole even in a quadrilateral.
_TINY_SIDE = 1e-3
# A centre needs this clearance, relative to 2 area / perimeter, which a convex cell has half of.
_LEAST_CLEARANCE = 0.25


def edge_vectors(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """From each corner to the next, ``(2, corner)``."""
    tails = p[:, cells.values]
    return tails[:, cells.successors()] - tails


def _kinks(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """Whether the outline turns at each corner, ``(corner,)``: false at hanging nodes."""
    leaving = edge_vectors(p, cells)
    arriving = np.empty_like(leaving)
    arriving[:, cells.successors()] = leaving
    a, b, owners = np.hypot(*arriving), np.hypot(*leaving), cells.owners()
    thickness = 16 * signed_areas(p, cells) / np.bincount(owners, b) ** 2
    round_off = 8 * np.spacing(np.abs(p).max(axis=0))[cells.values]
    tolerance = _FLAT_ANGLE * thickness[owners] * a * b + round_off * (a + b)
    turns = (np.abs(cross(arriving, leaving)) > tolerance) | (dot(arriving, leaving) <= 0)
    return turns | (np.bincount(owners, turns) < 3)[owners]


class Lines:
    """The edges along which a side may curve, and the vertices that only give it its shape.

    ``keys`` are those of walls, interfaces and edges that end at a vertex with no third edge.
    ``is_free`` ``(vertex,)`` marks such vertices, but for the ``joints`` at which arcs end.
    """

    def __init__(self, mesh: MeshBase, joints: np.ndarray) -> None:
        self.is_free = np.bincount(mesh.facets.ravel()) == 2
        is_line = mesh._kept_facets() | self.is_free[mesh.facets].any(axis=0)
        self.keys = edge_keys(*mesh.facets[:, is_line])
        self.is_free[joints] = False

    def pass_through(self, cells: Ragged) -> np.ndarray:
        """Whether both edges at each corner are lines, ``(corner,)``."""
        following = cells.successors()
        on_line = find_keys(self.keys, edge_keys(cells.values, cells.values[following])) >= 0
        on_line[following] &= on_line.copy()
        return on_line


class Sides:
    """The runs of edges between turning corners, cell after cell and counter-clockwise.

    Attributes
    ----------
    corners
        Row s holds the corners at which the edges of side s start.
    counts, is_curved
        The number of sides of each cell and whether one of them is not straight, ``(cell,)``.
    is_bend
        Whether each corner lies inside a curved side, with no third edge, ``(corner,)``.
    shares
        The share of its side that the edge from each corner has, ``(corner,)``. Edges that meet
        at bends count as one.
    is_halved
        Whether splitting its cell halves each side, ``(side,)``.
    """

    def __init__(self, p: np.ndarray, cells: Ragged, lines: Lines) -> None:
        self._lengths, self._owners = np.hypot(*edge_vectors(p, cells)), cells.owners()
        kinks, angles = _kinks(p, cells), turning_angles(p, cells)
        turns = kinks & ~(lines.pass_through(cells) & (np.abs(angles) < CORNER_ANGLE))
        # A corner that is hardly one would give a triangle a sliver for a child.
        least = np.where(np.bincount(self._owners, turns) < 3, 4, 3)
        while True:
            self._cut_at(cells.runs(turns))
            turns[self.corners.values[self.corners.offsets[:-1]]] = True
            if not len(more := self._more_turns(kinks & ~turns, angles, least)):
                break
            turns[more] = True
        self.is_curved = np.bincount(self._owners, kinks & ~turns) > 0
        self.is_bend = kinks & ~turns & lines.is_free[cells.values]
        order = self.corners.values
        stretch = np.cumsum(~self.is_bend[order]) - 1
        self.shares = np.empty(len(order))
        self.shares[order] = np.bincount(stretch, self._shares)[stretch]
        self.is_halved = _worth_halving(self._side_lengths, self._cells, signed_areas(p, cells))

    def _cut_at(self, corners: Ragged) -> None:
        """Take these sides. ``_shares`` and ``_places`` are of single edges, in their order."""
        self.corners, self._sides, starts = corners, corners.owners(), corners.offsets[:-1]
        self._cells = self._owners[corners.values[starts]]
        self.counts = np.bincount(self._cells)
        self._side_lengths = np.bincount(self._sides, self._lengths[corners.values])
        self._shares = self._lengths[corners.values] / self._side_lengths[self._sides]
        self._places = self._shares.cumsum() - self._shares
        self._places -= self._places[starts][self._sides]

    def _more_turns(
        self, is_smooth: np.ndarray, angles: np.ndarray, least: np.ndarray
    ) -> np.ndarray:
        """The middle kink of sides that turn too far, or are the longest of under ``least``."""
        if not is_smooth.any():
            return np.flatnonzero(is_smooth)
        order = self.corners.values
        has_kink = np.bincount(self._sides, is_smooth[order]) > 0
        wanted = np.abs(np.bincount(self._sides, (angles * is_smooth)[order])) > _WIDEST_TURN
        longest = _least(-self._side_lengths * has_kink, np.append(0, self.counts.cumsum()))
        wanted[longest[self.counts < least]] = True
        middles = _least(np.abs(self._places - 0.5) + ~is_smooth[order], self.corners.offsets)
        return order[middles[wanted & has_kink]]

    def middles(self, is_split: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the cells of the mask ``is_split`` have their sides halved.

        Returns a corner for each such side, and whether the place is the midpoint of the edge
        that starts there. New points are only ever midpoints of edges, so that the two cells at
        an edge agree on them. A hanging node goes before a bend.
        """
        order, offsets = self.corners.values, self.corners.offsets
        off = np.abs(self._places - 0.5)
        nearest = _least(off + self.is_bend[order] + 2 * (off > _MIDDLE_REACH), offsets)
        central = offsets[:-1] + np.add.reduceat(self._places < 0.5, offsets[:-1], dtype=np.intp)
        bisect = off[nearest] > _MIDDLE_REACH
        wanted = self.is_halved & is_split[self._cells]
        return order[np.where(bisect, central - 1, nearest)][wanted], bisect[wanted]


def _least(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The position of the least value between each two offsets."""
    least = np.repeat(np.minimum.reduceat(values, offsets[:-1]), np.diff(offsets))
    found = np.flatnonzero(values == least)
    return found[found.searchsorted(offsets[:-1])]


def _worth_halving(lengths: np.ndarray, owners: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """All sides but the short ones, if that leaves a cell four, or the tiny ones, if three."""
    perimeters = np.bincount(owners, lengths)
    is_long = lengths > _SHORT_SIDE * (perimeters / np.bincount(owners))[owners]
    is_visible = lengths > _TINY_SIDE * (2 * areas / perimeters)[owners]
    is_visible |= (np.bincount(owners, is_visible) < 3)[owners]
    return np.where((np.bincount(owners, is_long) >= 4)[owners], is_long, is_visible)


def centroid_views(p: np.ndarray, cells: Ragged) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The centroids ``(2, cell)``, their `clearance`, and the least that gives a good view."""
    centres = centroids(p, cells)
    perimeters = np.bincount(cells.owners(), np.hypot(*edge_vectors(p, cells)))
    width = 2 * signed_areas(p, cells) / perimeters
    return centres, clearance(p, cells, centres), _LEAST_CLEARANCE * width


def star_centres(p: np.ndarray, cells: Ragged) -> tuple[np.ndarray, np.ndarray]:
    """A point that sees all of each cell, ``(2, cell)``, and whether it has a good view.

    It is the centroid, unless another point sees the cell much better.
    """
    centres, room, least = centroid_views(p, cells)
    cramped = np.flatnonzero(room < 2 * least)
    best, radii = star_discs(p, cells.take(cramped))
    better = room[cramped] < 0.7 * radii
    centres[:, cramped[better]] = best[:, better]
    room[cramped[better]] = radii[better]
    return centres, room >= least


def cut_into_triangles(mesh: MeshBase, cut: np.ndarray) -> tuple[Ragged, np.ndarray]:
    """Replace the cells of the mask ``cut`` by triangles.

    Returns the corners of the mesh that make up each piece, and the cell that it is part of.
    """
    sizes = mesh.cells.sizes
    parents = np.repeat(np.arange(len(sizes)), np.where(cut, sizes - 2, 1))
    piece_sizes = np.where(cut, 3, sizes)[parents]
    in_triangle = np.repeat(cut[parents], piece_sizes)
    corners = np.empty(len(in_triangle), dtype=np.intp)
    corners[~in_triangle] = mesh.cells.entries(np.flatnonzero(~cut))
    if cut.any():
        corners[in_triangle] = mesh._corner_triangles[np.repeat(cut, sizes - 2)].ravel()
    return Ragged.from_sizes(corners, piece_sizes), parents


def cut_in_two(p: np.ndarray, cells: Ragged) -> Ragged:
    """Two pieces for each cell, cut along the triangles' edge that leaves both most compact."""
    triangles, owners = corner_triangles(p, cells), cells.owners()
    first, last = np.sort([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()], axis=0)
    is_diagonal = (last - first > 1) & (last - first < cells.sizes[owners[first]] - 1)
    first, last = first[is_diagonal], last[is_diagonal]
    # In units of each cell's perimeter, so that running sums keep the digits of small cells.
    x, edges = p[:, cells.values], edge_vectors(p, cells)
    perimeters = np.bincount(owners, np.hypot(*edges))[owners]
    x, edges = (x - x[:, cells.offsets[owners]]) / perimeters, edges / perimeters
    swept, walked = (np.append(0, a.cumsum()) for a in (cross(x, edges), np.hypot(*edges)))
    area = swept[last] - swept[first] + cross(x[:, last], x[:, first])
    length, chord = walked[last] - walked[first], np.hypot(*(x[:, last] - x[:, first]))
    rest = np.diff(swept[cells.offsets])[owners[first]] - area
    compactness = np.minimum(area / (length + chord) ** 2, rest / (1 - length + chord) ** 2)
    best = _least(-compactness, np.append(0, np.cumsum(2 * (cells.sizes - 3))))
    steps = (last - first)[best]
    sizes = np.ravel([steps, cells.sizes - steps], order="F") + 1
    starts, counts = (np.repeat(a, cells.sizes + 2) for a in (cells.offsets[:-1], cells.sizes))
    corners = ranges(np.ravel([first[best], last[best]], order="F"), sizes)
    return Ragged.from_sizes(cells.values[starts + (corners - starts) % counts], sizes)


def quadrilateral_centres(x: np.ndarray) -> np.ndarray:
    """Where the four children of quadrilaterals ``(2, 4, cell)`` meet, ``(2, cell)``.

    From the mean of its corners, a convex one's descendants tend to parallelograms. A dart is
    cut from the middle of its inner diagonal, into two parallelograms and two darts like itself.
    """
    turn = cross(x - np.roll(x, 1, axis=1), np.roll(x, -1, axis=1) - x)
    diagonal = (x + np.roll(x, 2, axis=1))[:, turn.argmin(axis=0), np.arange(x.shape[2])] / 2
    return np.where(turn.min(axis=0) < 0, diagonal, x.mean(axis=1))
