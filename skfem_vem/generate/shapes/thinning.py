"""Fewer vertices along the walls, with each cell's area and its corners kept."""

import numpy as np
import shapely

from ...mesh.geometry import cross
from ...mesh.ragged import Ragged, ranges
from ...mesh.topology import Topology, edge_keys
from .rings import feet, segments, turn

#: A vertex at which a line turns by more than this is a corner.
CORNER = np.radians(25)
# Rounding to the lattice leaves the points of a straight line within so many steps of it.
_STRAIGHT = 2
# A whole run becomes two edges only within this share of its tolerance: kinks brake a slip wall.
_FIRST_SHARE = 0.1


def thinned(
    p: np.ndarray, cells: Ragged, topology: Topology, is_fixed: np.ndarray, tolerances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """New points, and which of them stay. A cell's outline moves by its tolerance at most.

    Fixed vertices, corners and those at which more than two edges meet stay where they are.
    """
    runs, owners = _runs(p, cells, topology, is_fixed)
    tolerances = tolerances[owners]
    is_near = np.isin(cells.values, runs.values)
    is_near |= topology.f2t[1, topology.corner_facets] < 0
    near = cells.take(np.unique(cells.owners()[is_near]))
    while True:
        moved, stays = _thinned_runs(p, runs, tolerances)
        crossing = _crossing(moved, near.compress(stays[near.values]))
        is_guilty = np.bincount(runs.owners(), crossing[runs.values], len(runs)) > 0
        if not (tolerances[is_guilty] > _STRAIGHT).any():
            return moved, stays
        tolerances[is_guilty] /= 8


def _runs(
    p: np.ndarray, cells: Ragged, topology: Topology, is_fixed: np.ndarray
) -> tuple[Ragged, np.ndarray]:
    """The paths from one fixed vertex to the next, each listed once, and a cell beside each."""
    following, owners = cells.successors(), cells.owners()
    vectors = p[:, cells.values[following]] - p[:, cells.values]
    is_fixed = is_fixed | (np.bincount(topology.facets.ravel(), minlength=len(is_fixed)) != 2)
    is_fixed[cells.values[following[abs(turn(vectors, vectors[:, following])) > CORNER]]] = True
    # A cell that is bounded by one or two smooth runs must not fold flat.
    few = np.flatnonzero(np.bincount(owners, is_fixed[cells.values]) < 3)
    thirds = cells.offsets[few] + np.arange(3)[:, None] * cells.sizes[few] // 3
    is_fixed[cells.values[thirds]] = True

    starts = np.flatnonzero(is_fixed[cells.values])
    cell = owners[starts]
    ends = starts[Ragged.from_sizes(starts, np.bincount(cell)).successors()]
    sizes = (ends - starts) % cells.sizes[cell] + 1
    once = (sizes > 2) & (topology.f2t[0, topology.corner_facets[starts]] == cell)
    starts, sizes, cell = starts[once], sizes[once], cell[once]
    first, count = np.repeat(cells.offsets[cell], sizes), np.repeat(cells.sizes[cell], sizes)
    corners = first + (ranges(starts, sizes) - first) % count
    return Ragged.from_sizes(cells.values[corners], sizes), cell


def _thinned_runs(
    p: np.ndarray, runs: Ragged, tolerances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Douglas and Peucker's method, with two edges for each chord.

    The vertex farthest from the chord moves across it, until the triangle has the area of the
    path. If the path strays from that triangle, the vertex stays put and parts it in two.
    """
    moved, stays = p.copy(), np.ones(p.shape[1], dtype=bool)
    share = _FIRST_SHARE
    while len(runs):
        run, (first, last) = runs.owners(), (runs.offsets[:-1], runs.offsets[1:] - 1)
        x = p[:, runs.values] - p[:, runs.values[first]][:, run]
        chords = x[:, last]
        lengths = np.hypot(*chords)
        heights = cross(chords[:, run], x) / lengths[run]
        apex = np.lexsort((-abs(heights), run))[first].clip(first + 1, last - 1)
        lift = np.bincount(run, cross(x[:, runs.successors()], x)) / lengths - heights[apex]
        is_straight = abs(heights[apex]) <= _STRAIGHT
        shifts = lift * np.array([-chords[1], chords[0]]) / lengths
        tips = (x[:, apex] + shifts * ~is_straight)[:, run]
        ends = chords[:, run] * (np.arange(len(run)) > apex[run])
        errors = np.hypot(*(feet(x, ends, np.where(tips == ends, 1e-9, tips - ends)) - x))
        errors = np.maximum(np.maximum.reduceat(errors, first), abs(lift))
        fits = (errors <= share * tolerances) & ~is_straight

        is_inner = np.ones(len(run), dtype=bool)
        is_inner[first] = is_inner[last] = is_inner[apex[fits]] = False
        stays[runs.values[is_inner & (fits | is_straight)[run]]] = False
        moves = fits & (abs(lift) > _STRAIGHT)
        moved[:, runs.values[apex[moves]]] += shifts[:, moves]
        starts, sizes = np.append(first, apex), np.append(apex - first, last - apex) + 1
        more = np.tile(~(fits | is_straight), 2) & (sizes > 2)
        runs = Ragged.from_sizes(runs.values[ranges(starts[more], sizes[more])], sizes[more])
        tolerances, share = np.tile(tolerances, 2)[more], 1
    return moved, stays


def _crossing(p: np.ndarray, cells: Ragged) -> np.ndarray:
    """Whether each point is an end of an edge that crosses another."""
    edges = np.array([cells.values, cells.values[cells.successors()]])
    edges = edges[:, np.unique(edge_keys(*edges), return_index=True)[1]]
    lines = segments(p[:, edges[0]], p[:, edges[1]])
    ends = edges[:, shapely.STRtree(lines).query(lines)]  # (end, edge, pair)
    tails, heads = p[:, ends[0]], p[:, ends[1]]
    sides = [cross(heads - tails, x[:, ::-1] - tails) for x in (tails, heads)]
    crosses = (sides[0] * sides[1] < 0).all(axis=0)
    return np.bincount(ends[..., crosses].ravel(), minlength=p.shape[1]) > 0
