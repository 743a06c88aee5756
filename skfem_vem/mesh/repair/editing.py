"""A mesh on its way from input to `MeshPoly`."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..frozen import with_orientation
from ..ragged import Ragged
from ..topology import (
    Topology,
    connect,
    corner_edges,
    directed_facets,
    edge_keys,
    find_keys,
    reversal,
)


@dataclass(kw_only=True)
class Notes:
    """What was mended, and which of that the user must hear of."""

    repairs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, repair: str, *, warn: bool = False) -> None:
        """Record a repair."""
        self.repairs.append(repair)
        if warn:
            self.warnings.append(repair)


@dataclass
class Draft(Notes):
    """Points and cells, with the edits that keep names and data in step with them.

    ``boundaries`` holds vertex pairs ``(2, edge)``; the cell on an edge's left is its inside.
    An edit replaces arrays and never writes to them.
    """

    p: np.ndarray
    cells: Ragged
    boundaries: dict[str, np.ndarray]
    subdomains: dict[str, np.ndarray]
    point_data: dict[str, np.ndarray]
    cell_data: dict[str, np.ndarray]
    frame: np.ndarray | None = None
    _connected: tuple[Ragged, Topology] | None = None

    @property
    def topology(self) -> Topology:
        """The facets of the cells as they are now."""
        if self._connected is None or self._connected[0] is not self.cells:
            self._connected = self.cells, connect(self.cells)
        return self._connected[1]

    def reverse(self, rows: np.ndarray) -> None:
        """Reverse the given cells."""
        self.cells = Ragged(self.cells.values[reversal(self.cells, rows)], self.cells.offsets)

    def merge_points(self, targets: np.ndarray) -> None:
        """Use ``targets[i]`` for point ``i``, and drop the edges that this shrinks to nothing."""
        self._renumber(targets)
        self.drop_repeats()
        self.boundaries = {
            name: pairs[:, pairs[0] != pairs[1]] for name, pairs in self.boundaries.items()
        }

    def drop_repeats(self) -> int:
        """Drop each corner that the next one repeats, and count the cells that had one."""
        cells = self.cells
        repeats = cells.values == cells.values[cells.successors()]
        if not repeats.any():
            return 0
        self.cells = cells.compress(~repeats)
        return int((self.cells.sizes != cells.sizes).sum())

    def drop_unused_points(self) -> np.ndarray:
        """Keep the points that a cell uses, and return their old numbers."""
        count = self.p.shape[1]
        used = np.flatnonzero(np.bincount(self.cells.values, minlength=count))
        if len(used) < count:
            numbers = np.full(count, -1)
            numbers[used] = np.arange(len(used))
            self._renumber(numbers)
            self.p = self.p.take(used, axis=1)
            self.point_data = {name: values[used] for name, values in self.point_data.items()}
        return used

    def insert_vertices(self, corners: np.ndarray, vertices: np.ndarray) -> None:
        """Put ``vertices`` after the sorted ``corners``; a named edge names all its pieces."""
        old = self.cells
        self.cells = Ragged(
            np.insert(old.values, corners + 1, vertices),
            old.offsets + np.searchsorted(corners, old.offsets),
        )
        split, first, counts = np.unique(corners, return_index=True, return_counts=True)
        edges = corner_edges(old, split)[0]
        tails = Ragged.from_sizes(np.insert(vertices, first, edges[0]), counts + 1)
        pieces = np.array([tails.values, np.insert(vertices, first + counts, edges[1])])
        keys, order = np.unique(edge_keys(*edges), return_index=True)
        for name, pairs in self.boundaries.items():
            found = find_keys(keys, edge_keys(*pairs))
            rows = order[found[found >= 0]]
            forward = np.repeat(pairs[0, found >= 0] == edges[0, rows], tails.sizes[rows])
            named = pieces[:, tails.entries(rows)]
            named = np.where(forward, named, named[::-1])
            self.boundaries[name] = np.concatenate([pairs[:, found < 0], named], axis=1)

    def split_edges(self, ends: np.ndarray, fractions: np.ndarray, points: np.ndarray) -> None:
        """Give edges ``(2, point)`` vertices at ``points``, with the data of ``fractions`` along.

        An edge may come many times, in one direction.
        """
        if not len(fractions):
            return
        facets = find_keys(edge_keys(*self.topology.facets), edge_keys(*ends))
        sources = Ragged.from_sizes(ends.T.ravel(), np.full(len(facets), 2))
        weights = np.ravel([1 - fractions, fractions], order="F")
        self.point_data = {k: extended(v, sources, weights) for k, v in self.point_data.items()}
        at = self.topology.corner_facets
        corners = Ragged.from_sizes(np.argsort(at), np.bincount(at)).take(facets)
        new = corners.owners()
        along = np.where(self.cells.values[corners.values] == ends[0, new], 1, -1) * fractions[new]
        order = np.lexsort((along, corners.values))
        self.insert_vertices(corners.values[order], self.p.shape[1] + new[order])
        self.p = np.hstack([self.p, points])

    def named_facets(
        self, joins: Sequence[np.ndarray]
    ) -> tuple[dict[str, np.ndarray], dict[str, int]]:
        """The facets of each boundary, and how many of its pairs are no facet."""
        named: dict[str, np.ndarray] = {}
        strays: dict[str, int] = {}
        if not self.boundaries:
            return named, strays
        topology = self.topology
        keys, tails = edge_keys(*topology.facets), directed_facets(self.cells, topology)[0]
        has_two_cells = topology.f2t[1] >= 0
        for join in joins:
            has_two_cells[join] = True
        for name, pairs in self.boundaries.items():
            found = find_keys(keys, edge_keys(*pairs))
            facets, first = np.unique(found[found >= 0], return_index=True)
            sides = (pairs[0, found >= 0][first] != tails[facets]) & has_two_cells[facets]
            is_inner = sides.any() or (topology.f2t[1, facets] >= 0).any()
            named[name] = with_orientation(facets, sides if is_inner else None)
            strays[name] = int((found < 0).sum())
        return named, strays

    def _renumber(self, numbers: np.ndarray) -> None:
        self.cells = Ragged(numbers[self.cells.values], self.cells.offsets)
        self.boundaries = {name: numbers[pairs] for name, pairs in self.boundaries.items()}


def extended(values: np.ndarray, sources: Ragged, weights: np.ndarray) -> np.ndarray:
    """Point data at the new vertices too. Integers are labels: they are copied, not averaged."""
    starts = sources.offsets[:-1]
    if values.dtype.kind in "fc":
        added = np.add.reduceat(weights * values[sources.values].T, starts, axis=-1).T
    else:
        added = values[sources.values[starts]]
    return np.concatenate([values, added.astype(values.dtype)])
