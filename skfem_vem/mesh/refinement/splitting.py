"""Refinement in which hanging nodes become vertices of the neighbours.

A cell is split by joining the middles of its sides to a centre, or in a triangle to each other.
Sides run straight through hanging nodes, so a cell's children do not depend on whether its
neighbours were refined first, and shapes repeat from one generation to the next.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from ...io import MeshData, MeshError
from ...limits import BYTES_PER_CORNER, growth, require_memory
from ..arrays import MeshBase
from ..curves.arcs import Arcs
from ..geometry import signed_areas
from ..ragged import Ragged, ranges
from ..repair.cell_checks import examine
from ..repair.editing import Draft, extended
from ..repair.steps import checked_draft, mended, repaired
from ..topology import edge_keys
from .sides import Lines, Sides, centroid_views, cut_in_two, quadrilateral_centres

# An edge below this share of a side is halved only if the side's cell is refined too.
_LEAST_SHARE = 0.6
# The shortest edge that is halved, in units of its coordinates' round-off.
_LEAST_LENGTH = 4096
# Each child of a curved triangle must get this share of its area.
_LEAST_AREA = 0.04


def check_size(mesh: MeshBase, times: int, share: float = 1.0) -> None:
    """Refuse to refine a ``share`` of the cells so often that the result cannot fit."""
    data = [*mesh.point_data.values(), *mesh.cell_data.values()]
    nbytes = BYTES_PER_CORNER * len(mesh.cells.values) + sum(values.nbytes for values in data)
    require_memory(
        nbytes * (1 + share * (growth(times) - 1)),
        f"Refining these {mesh.nelements:,} cells",
        "Each round makes about four cells of one: refine less often, or only where it matters. "
        "To refine single cells, pass their numbers in a list.",
    )


def refine(mesh: MeshBase, chosen: np.ndarray) -> Draft:
    """Split the chosen cells, and those neighbours that would otherwise get too short an edge.

    Vertices keep their numbers, and children take their parent's place in the order of cells.
    """
    check_size(mesh, 1, len(chosen) / mesh.nelements)
    arcs = Arcs(mesh)
    lines = Lines(mesh, arcs.vertices[:, [0, -1]])
    plan = _Plan(mesh.p, mesh.cells, lines)
    is_split, parents = _with_neighbours(mesh, chosen, plan), np.arange(mesh.nelements)
    if (is_cut := is_split & ~plan.is_sound).any():
        pieces, parents = _sound_pieces(mesh, is_cut, lines)
        plan = _Plan(mesh.p, pieces, lines)
    children, origins, halved, centred = _split(mesh.p, plan.cells, plan.sides, is_split[parents])
    halved.check_lengths()
    centres = plan.centres[:, centred]
    data = _inherit(mesh, children, parents[origins], halved, parents[centred], centres)
    if not len(arcs.vertices):
        return repaired(data, merge=False)
    draft = checked_draft(data)
    arcs.follow(draft, halved.on(arcs.vertices[:, :-1], arcs.vertices[:, 1:]))
    try:
        return mended(draft, merge=False)
    except MeshError:
        draft = repaired(data, merge=False)
        draft.note("left new vertices off the curves, beside which cells are too thin", warn=True)
        return draft


class _Plan:
    """The ``sides`` of ``cells``, where their children would meet, and if those are sound."""

    def __init__(self, p: np.ndarray, cells: Ragged, lines: Lines) -> None:
        self.cells, self.sides = cells, (sides := Sides(p, cells, lines))
        self.centres = np.zeros((2, len(cells)))
        self.is_sound = (sides.counts <= 4) & ~sides.is_curved
        turning = cells.values[sides.corners.values[sides.corners.offsets[:-1]]]
        quads = turning[np.repeat(sides.counts == 4, sides.counts)].reshape(-1, 4)
        self.centres[:, sides.counts == 4] = quadrilateral_centres(p[:, quads.T])
        if len(rows := np.flatnonzero(~self.is_sound)):
            self.centres[:, rows], room, least = centroid_views(p, cells.take(rows))
            self.is_sound[rows] = room >= least
        nhalved = np.add.reduceat(sides.is_halved, sides.counts.cumsum() - sides.counts, dtype=int)
        if len(rows := np.flatnonzero(sides.is_curved & (nhalved == 3))):
            self.is_sound[rows] = _has_sound_children(p, cells.take(rows), lines)


def _has_sound_children(p: np.ndarray, triangles: Ragged, lines: Lines) -> np.ndarray:
    """Whether the lines between the middles of each curved triangle's sides stay well inside it."""
    every = np.ones(len(triangles), dtype=bool)
    children, origins, halved, _ = _split(p, triangles, Sides(p, triangles, lines), every)
    points = np.hstack([p, halved.points])
    is_small = signed_areas(points, children) < _LEAST_AREA * signed_areas(p, triangles)[origins]
    return np.bincount(origins, is_small | examine(points, children).tangled) == 0


def _sound_pieces(mesh: MeshBase, is_cut: np.ndarray, lines: Lines) -> tuple[Ragged, np.ndarray]:
    """The cells, with some cut in two until each piece can be split, and the cell of each piece."""
    pieces, parents = mesh.cells, np.arange(mesh.nelements)
    done = []
    while True:
        done.append((pieces.take(np.flatnonzero(~is_cut)), parents[~is_cut]))
        if not is_cut.any():
            break
        pieces = cut_in_two(mesh.p, pieces.take(np.flatnonzero(is_cut)))
        parents, is_cut = np.repeat(parents[is_cut], 2), ~_Plan(mesh.p, pieces, lines).is_sound
    values, sizes, parents = map(
        np.concatenate,
        zip(*((some.values, some.sizes, cells) for some, cells in done), strict=True),
    )
    order = np.argsort(parents, kind="stable")
    return Ragged.from_sizes(values, sizes).take(order), parents[order]


def _split(
    p: np.ndarray, cells: Ragged, sides: Sides, is_split: np.ndarray
) -> tuple[Ragged, np.ndarray, _Midpoints, np.ndarray]:
    """The children, the cell of each, the new midpoints, and the cells that get a centre."""
    middles, bisect = sides.middles(is_split)
    counts = np.bincount(cells.owners()[middles], minlength=len(cells))
    keys = edge_keys(cells.values, cells.values[cells.successors()])
    halved = _Midpoints(p, keys[middles[bisect]])
    cells, moved = halved.insert(cells)
    children, origins = _children(cells, counts, moved[middles] + bisect, halved.next_vertex)
    return children, origins, halved, np.flatnonzero(counts > 3)


def _with_neighbours(mesh: MeshBase, chosen: np.ndarray, plan: _Plan) -> np.ndarray:
    """A mask of the chosen cells and all that must be split with them."""
    owners, count, sides = mesh.cells.owners(), mesh.nelements, plan.sides
    facets = mesh._facet_originals[mesh._corner_facets]
    middles, bisect = sides.middles(plan.is_sound)
    halves = ~plan.is_sound[owners]
    halves[middles[bisect | sides.is_bend[middles]]] = True
    # Splitting a cell leads to the facets it halves, and those to cells they are too short for.
    is_short = sides.shares < _LEAST_SHARE
    root = count + mesh.nfacets
    tails = np.concatenate([np.full(len(chosen), root), owners[halves], count + facets[is_short]])
    heads = np.concatenate([chosen, count + facets[halves], owners[is_short]])
    graph = csr_matrix((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1))
    reached = breadth_first_order(graph, root, return_predecessors=False)
    return np.bincount(reached, minlength=count)[:count] > 0


class _Midpoints:
    """New vertices in the middle of the edges with the given keys, numbered after the mesh's."""

    def __init__(self, p: np.ndarray, keys: np.ndarray) -> None:
        self._p, self._keys = p, np.unique(keys)
        self._first_vertex = p.shape[1]
        self.next_vertex = p.shape[1] + len(self._keys)
        self.ends = np.array(np.divmod(self._keys, 1 << 32))
        self.points = (p[:, self.ends[0]] + p[:, self.ends[1]]) / 2

    def check_lengths(self) -> None:
        """Refuse edges that are too short to halve."""
        a, b = self._p[:, self.ends[0]], self._p[:, self.ends[1]]
        too_short = np.hypot(*(b - a)) < _LEAST_LENGTH * np.spacing(np.abs(a).max(axis=0))
        if too_short.any():
            raise MeshError(
                f"Cannot refine at {tuple(a[:, too_short.argmax()].tolist())}: an edge there is "
                "nearly as short as the round-off in its coordinates. Stop refining there, or "
                "translate the mesh so that this point is the origin."
            )

    def on(self, tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
        """The new vertex on each edge, or -1."""
        keys = edge_keys(tails, heads)
        found = np.searchsorted(self._keys, keys)
        return np.where(np.append(self._keys, -1)[found] == keys, self._first_vertex + found, -1)

    def insert(self, cells: Ragged) -> tuple[Ragged, np.ndarray]:
        """The cells with their new vertices, and the new position of each old corner."""
        both = np.array([cells.values, self.on(cells.values, cells.values[cells.successors()])]).T
        moved = np.append(0, (both >= 0).sum(axis=1).cumsum())
        return Ragged(both[both >= 0], moved[cells.offsets]), moved

    def split(self, edges: np.ndarray) -> np.ndarray:
        """Directed edges ``(2, edge)``, the halved ones replaced by their halves."""
        middle = self.on(*edges)
        halves = np.hstack([[edges[0], middle], [middle, edges[1]]])
        return np.hstack([edges[:, middle < 0], halves[:, np.tile(middle >= 0, 2)]])


def _children(
    cells: Ragged, counts: np.ndarray, middles: np.ndarray, first_centre: int
) -> tuple[Ragged, np.ndarray]:
    """The cells after splitting, and the cell that each came from.

    ``counts`` is each cell's number of halved sides, 0 if it stays whole, and ``middles`` holds
    the corner in the middle of each of those. Centres are numbered from ``first_centre``.
    """
    owners = np.repeat(np.arange(len(cells)), counts)
    following = Ragged.from_sizes(middles, counts[counts > 0]).successors()
    # Each child follows its parent's outline from one middle to the next, then goes to the centre.
    starts, sizes, has_centre = cells.offsets[owners], cells.sizes[owners], counts[owners] > 3
    lengths = (middles[following] - middles) % sizes + 1 + has_centre
    steps = ranges(middles - starts, lengths) % np.repeat(sizes, lengths)
    outer = cells.values[np.repeat(starts, lengths) + steps]
    centres = first_centre + np.cumsum(counts > 3) - 1
    outer[lengths.cumsum()[has_centre] - 1] = centres[owners[has_centre]]

    triangles, whole = np.flatnonzero(counts == 3), np.flatnonzero(counts == 0)
    inner = cells.values[middles[~has_centre]]
    children = Ragged.from_sizes(
        np.concatenate([outer, inner, cells.take(whole).values]),
        np.concatenate([lengths, counts[triangles], cells.sizes[whole]]),
    )
    origins = np.concatenate([owners, triangles, whole])
    order = np.argsort(origins, kind="stable")
    return children.take(order), origins[order]


def _inherit(
    mesh: MeshBase,
    children: Ragged,
    parents: np.ndarray,
    halved: _Midpoints,
    centred: np.ndarray,
    centres: np.ndarray,
) -> MeshData:
    """The refined mesh with the names and data of ``mesh``; ``centred`` got the ``centres``."""
    data = mesh._to_data()
    count = halved.ends.shape[1]
    sources = Ragged.from_sizes(
        np.concatenate([halved.ends.T.ravel(), mesh.cells.take(centred).values]),
        np.concatenate([np.full(count, 2), mesh.cells.sizes[centred]]),
    )
    weights = np.full(len(sources.values), 0.5)
    if data.point_data and len(centred):
        weights[2 * count :] = _linear_weights(mesh.p, mesh.cells.take(centred), centres)
    return MeshData(
        np.hstack([mesh.p, halved.points, centres]),
        children.values,
        children.offsets,
        {name: halved.split(edges) for name, edges in data.boundaries.items()},
        {name: np.flatnonzero(np.isin(parents, cells)) for name, cells in data.subdomains.items()},
        {name: extended(values, sources, weights) for name, values in data.point_data.items()},
        {name: values[parents] for name, values in data.cell_data.items()},
        frame=data.frame,
    )


def _linear_weights(p: np.ndarray, cells: Ragged, points: np.ndarray) -> np.ndarray:
    """Weights ``(corner,)`` that evaluate a least-squares plane at each cell's point."""
    weights = np.empty(len(cells.values))
    for rows in cells.batches():
        corners = cells.positions(rows)
        x = p.T[cells.values[corners]] - points.T[rows, None]
        x /= np.abs(x).max(axis=(1, 2), keepdims=True)
        weights[corners] = np.linalg.pinv(np.dstack([np.ones(corners.shape), x]))[:, 0]
    return weights
