"""The dense matrices of a multifrontal factorisation, many at a time."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

ADD_AT_IS_FAST = np.lib.NumpyVersion(np.__version__) >= "1.25.0"
# Padding this many entries costs less than handling one more group.
FREE_PADDING = 40_000


class Group(NamedTuple):
    """Fronts of like size, padded to one shape by the unknown −1."""

    nodes: np.ndarray
    own: np.ndarray  # (front, own)
    later: np.ndarray  # (front, later)


# What a group passes on: strips of rows, each from its diagonal on, (front, row, column).
Strips = list[tuple[slice, np.ndarray]]
Update = tuple[Group, Strips]


class Fronts:
    """The fronts of a run of nodes at one height, summed from the matrix and the children.

    Node ``first + i`` owns the unknowns from ``bounds[i]`` to ``bounds[i + 1]``, and all later ones
    have higher numbers. Only upper triangles count. Each front has a spare last row and column,
    which take its children's padding.
    """

    def __init__(
        self, matrix: sparse.csr_matrix, first: int, bounds: np.ndarray, children: list[Update]
    ) -> None:
        self._n, nown = matrix.shape[0], np.diff(bounds)
        owners = np.repeat(np.arange(len(nown), dtype=np.int64), nown)
        rows, columns, values = _upper_entries(matrix, bounds[0], bounds[-1])
        entry_nodes = owners[rows - bounds[0]]
        parents = [(child.nodes[:, None] >> 1) - first for child, _ in children]

        # A front's members are the keys node · n + unknown, sorted: the own ones come first.
        keys = [
            owners * self._n + np.arange(bounds[0], bounds[-1]),
            entry_nodes * self._n + columns,
        ]
        for nodes, (child, _) in zip(parents, children, strict=True):
            keys.append((nodes * self._n + child.later)[child.later >= 0])
        merged = np.sort(np.concatenate(keys))
        self._keys = merged[np.diff(merged, prepend=-1) > 0]
        self._lay_out(first, nown, bounds[-1])

        starts = self._offsets[entry_nodes] + self._widths[entry_nodes] * (
            rows - bounds[entry_nodes]
        )
        self._buffer[starts + self._locate(entry_nodes, columns)] = values
        for nodes, (child, update) in zip(parents, children, strict=True):
            self._add(nodes, child, update)

    def _lay_out(self, first: int, nown: np.ndarray, least_later: int) -> None:
        """Form the groups, and give each front its place in one buffer."""
        nodes, unknowns = np.divmod(self._keys, self._n)
        sizes = np.bincount(nodes, minlength=len(nown))
        starts, nlater, padded = np.cumsum(sizes) - sizes, sizes - nown, np.append(unknowns, -1)

        def members(start: np.ndarray, counts: np.ndarray, least: int) -> np.ndarray:
            columns = np.arange(max(counts.max(), least))
            return padded[np.where(columns < counts[:, None], start[:, None] + columns, -1)]

        self._offsets, self._widths, padding = np.empty((3, len(nown)), dtype=np.int64)
        groups, ends = [], [0]
        for chosen in _of_like_size(np.arange(len(nown), dtype=np.int64), nown, nlater):
            own = members(starts[chosen], nown[chosen], 1)
            later = members(starts[chosen] + nown[chosen], nlater[chosen], 0)
            groups.append(Group(first + chosen, own, later))
            width = own.shape[1] + later.shape[1] + 1
            self._offsets[chosen] = ends[-1] + width**2 * np.arange(len(chosen), dtype=np.int64)
            self._widths[chosen], padding[chosen] = width, own.shape[1] - nown[chosen]
            ends.append(ends[-1] + width**2 * len(chosen))
        positions = (
            np.arange(len(nodes)) - starts[nodes] + (unknowns >= least_later) * padding[nodes]
        )
        self._positions = np.append(positions, 0)  # a search for padding may run off the end

        self._buffer = np.zeros(ends[-1])
        #: Each group with its matrices ``(front, own + later, own + later)``.
        self.groups = []
        for group, stored in zip(groups, np.split(self._buffer, ends[1:-1]), strict=True):
            width = group.own.shape[1] + group.later.shape[1] + 1
            dense = stored.reshape(-1, width, width)[:, :-1, :-1]
            front, i = np.nonzero(group.own < 0)
            dense[front, i, i] = 1
            self.groups.append((group, dense))

    def _locate(self, nodes: np.ndarray, unknowns: np.ndarray) -> np.ndarray:
        return self._positions[np.searchsorted(self._keys, nodes * self._n + unknowns)]

    def _add(self, nodes: np.ndarray, child: Group, strips: Strips) -> None:
        """Add what the i-th child passes on to the front ``nodes[i, 0]``."""
        widths, unknowns, is_left = self._widths[nodes], child.later, child.nodes % 2 == 0
        columns = np.where(unknowns < 0, widths - 1, self._locate(nodes, unknowns))
        starts = self._offsets[nodes] + widths * columns
        for rows, strip in strips:
            addresses = starts[:, rows, None] + columns[:, None, rows.start :]
            if ADD_AT_IS_FAST:
                np.add.at(self._buffer, addresses.ravel(), strip.ravel())
            else:
                for own in is_left, ~is_left:  # siblings add to the same entries
                    self._buffer[addresses[own]] += strip[own]


def _upper_entries(matrix: sparse.csr_matrix, first: int, last: int) -> tuple[np.ndarray, ...]:
    """Row, column and value of the upper triangle's entries in a range of rows."""
    span = slice(matrix.indptr[first], matrix.indptr[last])
    rows = np.repeat(np.arange(first, last), np.diff(matrix.indptr[first : last + 1]))
    kept = np.flatnonzero(matrix.indices[span] >= rows)
    return rows[kept], matrix.indices[span][kept], matrix.data[span][kept]


def _of_like_size(nodes: np.ndarray, nown: np.ndarray, nlater: np.ndarray) -> list[np.ndarray]:
    """Halve by the size that varies more, until a group's padding is small."""
    own, later = nown[nodes], nlater[nodes]
    padded, needed = len(nodes) * (own.max() + later.max()) ** 2, (own + later) @ (own + later)
    if padded <= 1.25 * needed + FREE_PADDING:
        return [nodes]
    ordered = nodes[np.argsort(own if 2 * own.std() > later.std() else later, kind="stable")]
    halves = ordered[: len(nodes) // 2], ordered[len(nodes) // 2 :]
    return [group for half in halves for group in _of_like_size(half, nown, nlater)]
