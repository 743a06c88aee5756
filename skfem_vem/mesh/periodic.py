"""Joining sides of a plane mesh that are translates of each other."""

from typing import NoReturn

import numpy as np
from scipy.spatial import cKDTree

from ..io import MeshError
from ..io.mesh_data import JOINED
from .boxes import BoxTree, boxes_around
from .geometry import describe, dot, round_off, thicknesses, translation
from .joins import MISFIT, SNAP, laid_on, refuse_inner_side, reserved_pairs, sides_called
from .repair.cell_checks import check_shapes, examine
from .repair.editing import Draft
from .repair.input_checks import check_sizes
from .topology import directed_facets, edge_keys, find_keys

_MOST_DISTANCES = 10**6


def join_sides(draft: Draft) -> tuple[np.ndarray, ...]:
    """Make the sides with reserved names match, and take those names away.

    Returns the facets ``(2, facet)`` of each pair. A facet in row 1 is turned to run as its
    partner does, so that both list their DOFs and their quadrature points alike.
    """
    pairs = reserved_pairs(draft.boundaries)
    if not pairs:
        return ()
    before = draft.p
    for names in pairs:
        _Pair(draft, names).share_vertices()
    if draft.p is not before:
        check_sizes(draft.cells)
        check_shapes(draft.p, draft.cells, examine(draft.p, draft.cells))
    matches = [_Pair(draft, names).matched() for names in pairs]
    facets = draft.topology.facets
    for (first, second), ends, shift in matches:
        draft.p = laid_on(draft.p, ends[0].ravel(), ends[1].ravel(), shift)
        facets[:, second] = np.where(facets[0, first] == ends[0, 0], ends[1], ends[1, ::-1])
    draft.boundaries = {k: v for k, v in draft.boundaries.items() if not k.startswith(JOINED)}
    return tuple(join for join, _, _ in matches)


class _Pair:
    """Two sides: their ``facets``, and ``edges`` ``(2, edge)`` with the mesh on the left."""

    def __init__(self, draft: Draft, names: tuple[str, str]) -> None:
        self.draft, p, topology = draft, draft.p, draft.topology
        keys = edge_keys(*topology.facets)
        self.facets = [np.unique(find_keys(keys, edge_keys(*draft.boundaries[n]))) for n in names]
        if any(not len(f) or f[0] < 0 or (topology.f2t[1, f] >= 0).any() for f in self.facets):
            refuse_inner_side()
        directed = directed_facets(draft.cells, topology)
        self.edges = [directed[:, facets] for facets in self.facets]
        self.shift = translation(p[:, self.edges[0]], p[:, self.edges[1]])[:, None]
        self.noise = 2 * round_off(p)
        self.misfit = MISFIT * np.ptp(p, axis=1).max() + self.noise
        #: How far each vertex of the sides may move.
        self.reach = np.full(p.shape[1], np.inf)
        for facets, edges in zip(self.facets, self.edges, strict=True):
            thickness = thicknesses(p, draft.cells.take(topology.f2t[0, facets]))
            np.minimum.at(self.reach, edges.ravel(), np.tile(SNAP * thickness + self.noise, 2))

    def _laid_on(self, side: int, x: np.ndarray) -> np.ndarray:
        """Points ``(2, point)`` of the other side, moved onto this one."""
        return x + self.shift if side else x - self.shift

    def share_vertices(self) -> None:
        """Snap the second side's vertices to near ones of the first, and add those that lack."""
        draft, p = self.draft, self.draft.p
        a, b = (_distinct(p, edges) for edges in self.edges)
        targets = self._laid_on(1, p[:, a])
        gaps, nearest = cKDTree(targets.T).query(p[:, b].T)
        is_mutual = cKDTree(p[:, b].T).query(targets.T)[1][nearest] == np.arange(len(b))
        reach = np.minimum(self.reach[b], self.reach[a[nearest]])
        reach = np.minimum(reach, _shortest_edges(draft, b) / 4 + self.noise)
        snaps = is_mutual & (gaps <= reach)
        moves = snaps & (gaps > self.noise)
        lone = [b[~snaps], np.delete(a, nearest[snaps])]
        if not (moves.any() or len(lone[0]) or len(lone[1])):
            return
        # Vertices that snap must lie on the other side too.
        self._locate(0, b[moves])
        self._locate(1, a[nearest[moves]])
        added = [self._locate(side, lone[side]) for side in (0, 1)]
        draft.p = p.copy()
        copies = np.unique(self.edges[1])  # a slit ends in two vertices at one place
        place = cKDTree(p[:, b].T).query(p[:, copies].T)[1]
        draft.p[:, copies[moves[place]]] = targets[:, nearest[place[moves[place]]]]
        draft.split_edges(*(np.concatenate(parts, axis=-1) for parts in zip(*added, strict=True)))

    def _locate(self, side: int, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The edges, fractions and points at which the other side's vertices fall on this one."""
        x, ends = self._laid_on(side, self.draft.p[:, vertices]), self.draft.p[:, self.edges[side]]
        edge, fraction = np.zeros(len(vertices), dtype=np.intp), np.zeros(len(vertices))
        least = np.full(len(vertices), np.inf)
        for point, near in BoxTree(boxes_around(ends, self.misfit)).meeting(np.array([x, x])):
            along, gaps = _nearest_on(ends[..., near], x[:, point])
            np.minimum.at(least, point, gaps)
            best = gaps == least[point]
            edge[point[best]], fraction[point[best]] = near[best], along[best]
        if (least > np.minimum(self.reach[vertices], self.misfit)).any():
            self._refuse()
        return self.edges[side][:, edge], fraction, x

    def matched(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Facets ``(side, facet)`` that meet, their vertices ``(side, end, facet)``, the shift."""
        p, (first, second) = self.draft.p, self.edges
        middles = [p[:, edges].mean(axis=1) for edges in self.edges]
        order = cKDTree(middles[1].T).query(self._laid_on(1, middles[0]).T)[1]
        ends = np.array([first, second[::-1, order]])
        gaps = np.hypot(*(p[:, ends[1]] - p[:, ends[0]] - self.shift[..., None]))
        is_one_to_one = np.array_equal(np.sort(order), np.arange(second.shape[1]))
        if not is_one_to_one or (gaps > self.misfit).any():
            self._refuse()
        return np.array([self.facets[0], self.facets[1][order]]), ends, self.shift

    def _refuse(self) -> NoReturn:
        ends = [self.draft.p[:, edges] for edges in self.edges]
        worst, place = 0.0, ends[0][:, 0, 0]
        for side in (0, 1):
            x = np.hstack([ends[1 - side].reshape(2, -1), ends[1 - side].mean(axis=1)])
            x = x[:, :: 1 + x.shape[1] * ends[side].shape[2] // _MOST_DISTANCES]
            laid = self._laid_on(side, x)[..., None]
            gaps = _nearest_on(ends[side][:, :, None], laid)[1].min(axis=1)
            if gaps.max() > worst:
                worst, place = gaps.max(), x[:, gaps.argmax()]
        sides = sides_called([_label(self.draft, edges) for edges in self.edges])
        if worst <= self.noise:
            raise MeshError(f"{sides} face the same way. Join a side to the one opposite it.")
        lengths = [np.hypot(*(x[:, 1] - x[:, 0])).sum() for x in ends]
        raise MeshError(
            f"{sides} are not translates of each other: after the shift "
            f"{describe(self.shift[:, 0])} they are {worst:.3g} apart at {describe(place)}, and "
            f"their lengths are {lengths[0]:.6g} and {lengths[1]:.6g}. Their vertices may differ, "
            "but their shapes must be the same."
        )


def _distinct(p: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """One vertex of the edges for each place."""
    vertices = edges.ravel()
    return vertices[np.unique(p[0, vertices] + 1j * p[1, vertices], return_index=True)[1]]


def _shortest_edges(draft: Draft, vertices: np.ndarray) -> np.ndarray:
    """The length of the shortest edge at each of the vertices."""
    facets = draft.topology.facets
    edges = facets[:, np.isin(facets, vertices).any(axis=0)]
    lengths = np.hypot(*(draft.p[:, edges[1]] - draft.p[:, edges[0]]))
    shortest = np.full(draft.p.shape[1], np.inf)
    np.minimum.at(shortest, edges.ravel(), np.tile(lengths, 2))
    return shortest[vertices]


def _nearest_on(ends: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far along edges ``(2, end, ...)`` they come nearest to ``x``, and how near."""
    tangents, offsets = ends[:, 1] - ends[:, 0], x - ends[:, 0]
    along = np.clip(dot(tangents, offsets) / dot(tangents, tangents), 0, 1)
    return along, np.hypot(*(offsets - along * tangents))


def _label(draft: Draft, edges: np.ndarray) -> str:
    """The user's name for these edges, if they have one."""
    keys = np.unique(edge_keys(*edges))
    for name, pairs in draft.boundaries.items():
        if not name.startswith(JOINED) and np.array_equal(np.unique(edge_keys(*pairs)), keys):
            return repr(name)
    return ""
