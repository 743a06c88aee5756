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
Strips = list[np.ndarray]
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
        own, nown = np.arange(bounds[0], bounds[-1]), np.diff(bounds)
        owners = np.repeat(np.arange(len(nown), dtype=np.intp), nown)
        rows, columns, values = _upper_entries(matrix, bounds[0], bounds[-1])
        parents = [(child.nodes[:, None] >> 1) - first for child, _ in children]

        # Padding counts as the last of all unknowns.
        named = [own, columns, *(child.later for child, _ in children)]
        unknowns, numbers = _distinct(named, matrix.shape[0] + 1)
        # A front's members are the pairs (node, unknown) in order, so the own ones come first.
        nodes = [owners, owners.take(rows), *parents]
        keys = [
            node * len(unknowns) + numbers.take(u) for node, u in zip(nodes, named, strict=True)
        ]
        pairs, table = _distinct(keys, len(nown) * len(unknowns))
        member_nodes, members = np.divmod(pairs, max(len(unknowns), 1))
        is_real = unknowns[members] < matrix.shape[0]
        table[pairs[is_real]] = self._lay_out(
            first, nown, member_nodes[is_real], unknowns[members[is_real]]
        )
        table[pairs[~is_real]] = self._widths[member_nodes[~is_real]] - 1

        starts = self._offsets[owners] + self._widths[owners] * (own - bounds[owners])
        self._buffer[starts.take(rows) + table.take(keys[1])] = values
        for parent, key, (child, strips) in zip(parents, keys[2:], children, strict=True):
            self._add(parent, table.take(key).astype(np.intp), child, strips)

    def _lay_out(
        self, first: int, nown: np.ndarray, nodes: np.ndarray, unknowns: np.ndarray
    ) -> np.ndarray:
        """Form the groups, and give each front its place in one buffer.

        ``nodes`` and ``unknowns`` list the members. Returns the row of each in its front.
        """
        sizes = np.bincount(nodes, minlength=len(nown))
        starts, nlater, padded = np.cumsum(sizes) - sizes, sizes - nown, np.append(unknowns, -1)
        positions = np.empty(len(padded), dtype=np.intp)

        def listed(start: np.ndarray, counts: np.ndarray, least: int) -> np.ndarray:
            columns = np.arange(max(counts.max(), least))
            return np.where(columns < counts[:, None], start[:, None] + columns, -1)

        self._offsets, self._widths = np.empty((2, len(nown)), dtype=np.int64)
        groups, ends = [], [0]
        for chosen in _of_like_size(np.arange(len(nown), dtype=np.int64), nown, nlater):
            own = listed(starts[chosen], nown[chosen], 1)
            later = listed(starts[chosen] + nown[chosen], nlater[chosen], 0)
            groups.append(Group(first + chosen, padded[own], padded[later]))
            width = own.shape[1] + later.shape[1] + 1
            positions[np.hstack([own, later])] = np.arange(width - 1)
            self._offsets[chosen] = ends[-1] + width**2 * np.arange(len(chosen), dtype=np.int64)
            self._widths[chosen] = width
            ends.append(ends[-1] + width**2 * len(chosen))

        self._buffer = np.zeros(ends[-1])
        #: Each group with its matrices ``(front, own + later, own + later)``.
        self.groups = []
        for group, stored in zip(groups, np.split(self._buffer, ends[1:-1]), strict=True):
            width = group.own.shape[1] + group.later.shape[1] + 1
            dense = stored.reshape(-1, width, width)[:, :-1, :-1]
            front, i = np.nonzero(group.own < 0)
            dense[front, i, i] = 1
            self.groups.append((group, dense))
        return positions[:-1]

    def _add(self, nodes: np.ndarray, columns: np.ndarray, child: Group, strips: Strips) -> None:
        """Add what the i-th child passes on to the front ``nodes[i, 0]``, at ``columns[i]``."""
        starts, is_left = self._offsets[nodes] + self._widths[nodes] * columns, child.nodes % 2 == 0
        for strip in strips:
            first = columns.shape[1] - strip.shape[2]
            rows = slice(first, first + strip.shape[1])
            addresses = starts[:, rows, None] + columns[:, None, rows.start :]
            if ADD_AT_IS_FAST:
                np.add.at(self._buffer, addresses.ravel(), strip.ravel())
            else:
                for own in is_left, ~is_left:  # siblings add to the same entries
                    self._buffer[addresses[own]] += strip[own]


def _distinct(arrays: list[np.ndarray], size: int) -> tuple[np.ndarray, np.ndarray]:
    """The values that occur, in order, and a table ``(size,)`` of their ranks. It needs no sort."""
    occurs = np.zeros(size, dtype=bool)
    for values in arrays:
        occurs[values] = True
    distinct, ranks = np.flatnonzero(occurs), np.empty(size, dtype=np.int32)
    ranks[distinct] = np.arange(len(distinct))
    return distinct, ranks


def _upper_entries(matrix: sparse.csr_matrix, first: int, last: int) -> tuple[np.ndarray, ...]:
    """Row, counted from ``first``, column and value of the upper triangle in a range of rows."""
    span = slice(matrix.indptr[first], matrix.indptr[last])
    rows = np.repeat(np.arange(first, last), np.diff(matrix.indptr[first : last + 1]))
    columns = matrix.indices[span].astype(np.intp)
    kept = np.flatnonzero(columns >= rows)
    return rows.take(kept) - first, columns.take(kept), matrix.data[span].take(kept)


def _of_like_size(nodes: np.ndarray, nown: np.ndarray, nlater: np.ndarray) -> list[np.ndarray]:
    """Halve by the size that varies more, until a group's padding is small."""
    own, later = nown[nodes], nlater[nodes]
    padded, needed = len(nodes) * (own.max() + later.max()) ** 2, (own + later) @ (own + later)
    if padded <= 1.25 * needed + FREE_PADDING:
        return [nodes]
    ordered = nodes[np.argsort(own if 2 * own.std() > later.std() else later, kind="stable")]
    halves = ordered[: len(nodes) // 2], ordered[len(nodes) // 2 :]
    return [group for half in halves for group in _of_like_size(half, nown, nlater)]
