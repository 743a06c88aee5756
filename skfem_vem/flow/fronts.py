"""The shape of a multifrontal factorisation: which unknowns meet in which dense matrix."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .ordering import Dissection

ENTRIES_PER_GROUP = 400_000


class Group(NamedTuple):
    """Fronts of like size, padded to one shape by the unknown −1, and where they are stored."""

    nodes: np.ndarray
    own: np.ndarray  # (front, own)
    later: np.ndarray  # (front, later)
    start: int

    def dense(self, buffer: np.ndarray) -> np.ndarray:
        """The view ``(front, own + later, own + later)``."""
        count, size = len(self.nodes), self.own.shape[1] + self.later.shape[1]
        stored = buffer[self.start : self.start + count * (size + 1) ** 2]
        return stored.reshape(count, size + 1, size + 1)[:, :size, :size]


class Fronts:
    """The fronts at one height of the tree, for unknowns that are sorted by height and node.

    All lie in one buffer of ``size`` entries. Each has a spare last row and column, which take
    its children's padding.
    """

    def __init__(
        self, matrix: sparse.csr_matrix, tree: Dissection, height: int, children: "Fronts | None"
    ) -> None:
        self._n, nnodes = matrix.shape[0], 1 << (tree.depth - height)
        first, last = np.searchsorted(tree.height, [height, height + 1])
        rows, columns, self._values = _upper_entries(matrix, first, last)
        owners, entry_nodes = tree.node[first:last], tree.node[rows]

        # A front's members are the keys node · n + unknown, sorted: the own ones come first.
        keys = [owners * self._n + np.arange(first, last), entry_nodes * self._n + columns]
        merged = np.sort(np.concatenate(keys + ([children._passed_on] if children else [])))
        self._keys = merged[np.diff(merged, prepend=-1) > 0]
        nodes, unknowns = np.divmod(self._keys, self._n)
        is_later = unknowns >= last
        self._passed_on: np.ndarray = ((nodes >> 1) * self._n + unknowns)[is_later]

        sizes, nown = np.bincount(nodes, minlength=nnodes), np.bincount(owners, minlength=nnodes)
        starts = np.cumsum(sizes) - sizes
        padding = self._group(np.append(unknowns, -1), starts, nown, sizes - nown)
        positions = np.arange(len(nodes)) - starts[nodes] + is_later * padding[nodes]
        self._positions = np.append(positions, 0)  # a search for padding may run off the end

        local_rows = rows - (first + np.cumsum(nown) - nown)[entry_nodes]
        self._entries = self._offsets[entry_nodes] + self._widths[entry_nodes] * local_rows
        self._entries += self._locate(entry_nodes, columns)

    def _group(
        self, unknowns: np.ndarray, starts: np.ndarray, nown: np.ndarray, nlater: np.ndarray
    ) -> np.ndarray:
        """Group the left children, then the right ones. Returns each front's own padding."""

        def members(first: np.ndarray, counts: np.ndarray, least: int) -> np.ndarray:
            columns = np.arange(max(counts.max(), least))
            return unknowns[np.where(columns < counts[:, None], first[:, None] + columns, -1)]

        self._offsets, self._widths, padding = np.empty((3, len(starts)), dtype=int)
        self.groups: list[Group] = []
        self.size = 0
        for side in 0, 1:
            for nodes in _of_like_size(np.arange(side, len(starts), 2), nown, nlater):
                own = members(starts[nodes], nown[nodes], 1)
                later = members(starts[nodes] + nown[nodes], nlater[nodes], 0)
                self.groups.append(Group(nodes, own, later, self.size))
                width = own.shape[1] + later.shape[1] + 1
                self._offsets[nodes] = self.size + width**2 * np.arange(len(nodes))
                self._widths[nodes], padding[nodes] = width, own.shape[1] - nown[nodes]
                self.size += width**2 * len(nodes)
        return padding

    def _locate(self, nodes: np.ndarray, unknowns: np.ndarray) -> np.ndarray:
        return self._positions[np.searchsorted(self._keys, nodes * self._n + unknowns)]

    def fill(self, buffer: np.ndarray) -> None:
        """Start the fronts from the matrix's entries, with ones on the padding's diagonal."""
        buffer[: self.size] = 0
        buffer[self._entries] = self._values
        for group in self.groups:
            front, i = np.nonzero(group.own < 0)
            group.dense(buffer)[front, i, i] = 1

    def addresses(self, nodes: np.ndarray, unknowns: np.ndarray) -> np.ndarray:
        """Where each pair of ``unknowns[i]`` is stored in the front ``nodes[i]``."""
        widths = self._widths[nodes, None]
        columns = np.where(unknowns < 0, widths - 1, self._locate(nodes[:, None], unknowns))
        return (self._offsets[nodes, None] + widths * columns)[:, :, None] + columns[:, None, :]


def _upper_entries(matrix: sparse.csr_matrix, first: int, last: int) -> tuple[np.ndarray, ...]:
    """Row, column and value of the upper triangle's entries in a range of rows."""
    span = slice(matrix.indptr[first], matrix.indptr[last])
    rows = np.repeat(np.arange(first, last), np.diff(matrix.indptr[first : last + 1]))
    kept = np.flatnonzero(matrix.indices[span] >= rows)
    return rows[kept], matrix.indices[span][kept], matrix.data[span][kept]


def _of_like_size(nodes: np.ndarray, nown: np.ndarray, nlater: np.ndarray) -> list[np.ndarray]:
    """Halve by the size that varies more, until a group is small and its padding is too."""
    if len(nodes) <= 1:
        return [nodes] * len(nodes)
    own, later = nown[nodes], nlater[nodes]
    padded, needed = len(nodes) * (own.max() + later.max()) ** 2, (own + later) @ (own + later)
    if padded <= min(ENTRIES_PER_GROUP, 2 * needed + ENTRIES_PER_GROUP // 10):
        return [nodes]
    ordered = nodes[np.argsort(own if 2 * own.std() > later.std() else later, kind="stable")]
    middle = len(nodes) // 2
    return _of_like_size(ordered[:middle], nown, nlater) + _of_like_size(
        ordered[middle:], nown, nlater
    )
