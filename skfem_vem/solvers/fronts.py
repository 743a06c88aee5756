"""The dense matrices of a multifrontal factorisation, many at a time."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

ADD_AT_IS_FAST = np.lib.NumpyVersion(np.__version__) >= "1.25.0"
# This much padding, as `_work` counts it, costs about what one more group does.
FREE_PADDING = 50_000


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
        own, nown, n = np.arange(bounds[0], bounds[-1]), np.diff(bounds), matrix.shape[0]
        owners = np.repeat(np.arange(len(nown), dtype=np.intp), nown)
        rows, columns, values = _upper_entries(matrix, bounds[0], bounds[-1])
        parents = [(child.nodes[:, None] >> 1) - first for child, _ in children]

        # The padding, −1, counts as the unknown n.
        named = [own, columns, *(child.later for child, _ in children)]
        unknowns = _distinct([*named, np.array(-1)], n + 1)
        count = len(unknowns)
        ranks = _table(unknowns, np.arange(count), n + 1)
        # The members are the keys node · count + rank, in order: a front's own ones come first.
        naming = [owners, owners.take(rows), *parents]
        keys = [count * node + ranks.take(u) for node, u in zip(naming, named, strict=True)]
        members = _distinct(keys, len(nown) * count)
        nodes, unknowns = members // count, unknowns[members % count]
        is_real = unknowns < n
        real_positions = self._lay_out(first, nown, nodes[is_real], unknowns[is_real])
        positions = self._widths[nodes] - 1
        positions[is_real] = real_positions
        position_of = _table(members, positions, len(nown) * count)

        starts = self._offsets[owners] + self._widths[owners] * (own - bounds[owners])
        self._buffer[starts.take(rows) + position_of.take(keys[1])] = values
        for parent, key, update in zip(parents, keys[2:], children, strict=True):
            self._add(update, parent, position_of.take(key).astype(np.intp))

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
        for group, start, stop in zip(groups, ends, ends[1:], strict=False):
            width = group.own.shape[1] + group.later.shape[1] + 1
            dense = self._buffer[start:stop].reshape(-1, width, width)[:, :-1, :-1]
            front, i = np.nonzero(group.own < 0)
            dense[front, i, i] = 1
            self.groups.append((group, dense))
        return positions[:-1]

    def _add(self, update: Update, nodes: np.ndarray, positions: np.ndarray) -> None:
        """Add what the i-th child passes on to the front ``nodes[i, 0]``, at ``positions[i]``."""
        (child, strips), first = update, 0
        starts = self._offsets[nodes] + self._widths[nodes] * positions
        for strip in strips:
            last = first + strip.shape[1]
            addresses, first = starts[:, first:last, None] + positions[:, None, first:], last
            if ADD_AT_IS_FAST:
                np.add.at(self._buffer, addresses.ravel(), strip.ravel())
            else:
                for side in 0, 1:  # siblings add to the same entries
                    own = child.nodes % 2 == side
                    self._buffer[addresses[own]] += strip[own]


def _distinct(arrays: list[np.ndarray], size: int) -> np.ndarray:
    """Those of ``range(size)`` that occur, in order. Several times faster than a sort."""
    occurs = np.zeros(size, dtype=bool)
    for values in arrays:
        occurs[values] = True
    return np.flatnonzero(occurs)


def _table(keys: np.ndarray, values: np.ndarray, size: int) -> np.ndarray:
    """For look-ups by key, in the narrowest integers that hold the values."""
    table = np.empty(size, np.min_scalar_type(values.max(initial=0)))
    table[keys] = values
    return table


def _upper_entries(matrix: sparse.csr_matrix, first: int, last: int) -> tuple[np.ndarray, ...]:
    """Row, counted from ``first``, column and value of the upper triangle in a range of rows."""
    span = slice(matrix.indptr[first], matrix.indptr[last])
    rows = np.repeat(np.arange(first, last), np.diff(matrix.indptr[first : last + 1]))
    columns = matrix.indices[span].astype(np.intp)
    kept = np.flatnonzero(columns >= rows)
    return rows.take(kept) - first, columns.take(kept), matrix.data[span].take(kept)


def _work(own: np.ndarray, later: np.ndarray) -> np.ndarray:
    """A front's entries in the factor, which every solve reads, and some for factorising it."""
    return (own + later) * (own + later / 8)


def _of_like_size(nodes: np.ndarray, nown: np.ndarray, nlater: np.ndarray) -> list[np.ndarray]:
    """Split at the mean of the size that wastes more, until a group's padding is small."""
    own, later = nown[nodes], nlater[nodes]
    if len(nodes) * _work(own.max(), later.max()) <= _work(own, later).sum() + FREE_PADDING:
        return [nodes]
    size = own if _work(own.mean(), later.max()) < _work(own.max(), later.mean()) else later
    is_small = size <= size.mean()
    parts = nodes[is_small], nodes[~is_small]
    return [group for part in parts for group in _of_like_size(part, nown, nlater)]
