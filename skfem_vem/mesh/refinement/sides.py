"""The shapes of cells as refinement sees them: straight sides, and a centre to cut from."""

from __future__ import annotations

import numpy as np

from ..arrays import MeshBase
from ..geometry import centroids, cross, dot, signed_areas
from ..ragged import Ragged
from ..stars import clearance, star_discs

# A kink of less than this angle, in a cell as thick as it is long, does not end a side.
_FLAT_ANGLE = 1e-5
# A hanging node this close to the middle of a side, relative to its length, serves as the middle.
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


def turning_corners(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """Whether a side starts at each corner, ``(corner,)``: false at hanging nodes."""
    leaving = edge_vectors(p, cells)
    arriving = np.empty_like(leaving)
    arriving[:, cells.successors()] = leaving
    a, b, owners = np.hypot(*arriving), np.hypot(*leaving), cells.owners()
    thickness = 16 * signed_areas(p, cells) / np.bincount(owners, b) ** 2
    round_off = 8 * np.spacing(np.abs(p).max(axis=0))[cells.values]
    tolerance = _FLAT_ANGLE * thickness[owners] * a * b + round_off * (a + b)
    turns = (np.abs(cross(arriving, leaving)) > tolerance) | (dot(arriving, leaving) <= 0)
    return turns | (np.bincount(owners, turns) < 3)[owners]


class Sides:
    """The runs of edges between turning corners, cell after cell and counter-clockwise.

    Attributes
    ----------
    corners
        Row s holds the corners at which the edges of side s start.
    counts
        The number of sides of each cell, ``(cell,)``.
    shares
        The length of the edge that starts at each corner over that of its side, ``(corner,)``.
    is_halved
        Whether splitting its cell halves each side, ``(side,)``.
    """

    def __init__(self, p: np.ndarray, cells: Ragged, turns: np.ndarray) -> None:
        owners, index = cells.owners(), np.arange(len(turns))
        self.counts = np.bincount(owners[turns])
        first_turn = np.flatnonzero(turns)[self.counts.cumsum() - self.counts]
        starts = cells.offsets[owners]
        order = starts + (index + first_turn[owners] - 2 * starts) % cells.sizes[owners]
        self.corners = Ragged(order, np.append(np.flatnonzero(turns[order]), len(order)))
        lengths, side = np.hypot(*edge_vectors(p, cells))[order], self.corners.owners()
        self.shares = np.empty(len(order))
        side_lengths = np.bincount(side, lengths)
        self.shares[order] = lengths / side_lengths[side]
        self.is_halved = _worth_halving(side_lengths, owners[turns], signed_areas(p, cells))

    def middles(self, is_split: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the cells of the mask ``is_split`` have their sides halved.

        Returns a corner for each such side, and whether the place is the midpoint of the edge
        that starts there. New points are only ever midpoints of edges, so that the two cells at
        an edge agree on them.
        """
        order, starts = self.corners.values, self.corners.offsets[:-1]
        shares = self.shares[order]
        ends = shares.cumsum()
        ends -= (ends - shares)[starts][self.corners.owners()]
        central = starts + np.add.reduceat(ends < 0.5, starts, dtype=np.intp)
        after = ends[central] - 0.5
        before = shares[central] - after
        bisect = np.minimum(before, after) > _MIDDLE_REACH
        wanted = self.is_halved & np.repeat(is_split, self.counts)
        return order[central + (~bisect & (after < before))][wanted], bisect[wanted]


def _worth_halving(lengths: np.ndarray, owners: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """All sides but the short ones, if that leaves a cell four, or the tiny ones, if three."""
    perimeters = np.bincount(owners, lengths)
    is_long = lengths > _SHORT_SIDE * (perimeters / np.bincount(owners))[owners]
    is_visible = lengths > _TINY_SIDE * (2 * areas / perimeters)[owners]
    is_visible |= (np.bincount(owners, is_visible) < 3)[owners]
    return np.where((np.bincount(owners, is_long) >= 4)[owners], is_long, is_visible)


def star_centres(p: np.ndarray, cells: Ragged) -> tuple[np.ndarray, np.ndarray]:
    """A point that sees all of each cell, ``(2, cell)``, and whether it has a good view.

    It is the centroid, unless another point sees the cell much better.
    """
    centres = centroids(p, cells)
    perimeters = np.bincount(cells.owners(), np.hypot(*edge_vectors(p, cells)))
    width = 2 * signed_areas(p, cells) / perimeters
    room = clearance(p, cells, centres)
    cramped = np.flatnonzero(room < 2 * _LEAST_CLEARANCE * width)
    best, radii = star_discs(p, cells.take(cramped))
    better = room[cramped] < 0.7 * radii
    centres[:, cramped[better]] = best[:, better]
    room[cramped[better]] = radii[better]
    return centres, room >= _LEAST_CLEARANCE * width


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


def quadrilateral_centres(x: np.ndarray) -> np.ndarray:
    """Where the four children of quadrilaterals ``(2, 4, cell)`` meet, ``(2, cell)``.

    From the mean of its corners, a convex one's descendants tend to parallelograms. A dart is
    cut from the middle of its inner diagonal, into two parallelograms and two darts like itself.
    """
    turn = cross(x - np.roll(x, 1, axis=1), np.roll(x, -1, axis=1) - x)
    diagonal = (x + np.roll(x, 2, axis=1))[:, turn.argmin(axis=0), np.arange(x.shape[2])] / 2
    return np.where(turn.min(axis=0) < 0, diagonal, x.mean(axis=1))
