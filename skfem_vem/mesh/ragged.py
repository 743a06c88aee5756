"""Rows of unequal length, stored as values plus offsets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

# Entries per batch: few enough that a batch's work arrays stay in cache.
BATCH_ENTRIES = 16384


def ranges(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """``arange(start, start + size)`` for each pair, one after another."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


@dataclass(frozen=True, eq=False, repr=False)
class Ragged(Sequence):
    """Row ``i`` is ``values[offsets[i]:offsets[i + 1]]``."""

    values: np.ndarray
    offsets: np.ndarray

    @classmethod
    def from_sizes(cls, values: np.ndarray, sizes: np.ndarray) -> "Ragged":
        """Cut ``values`` into rows of the given lengths."""
        return cls(values, np.concatenate([[0], np.cumsum(sizes, dtype=np.intp)]))

    @classmethod
    def from_table(cls, table: np.ndarray) -> "Ragged":
        """The rows of an array ``(row, entry)``."""
        return cls(table.ravel(), table.shape[1] * np.arange(len(table) + 1))

    @cached_property
    def sizes(self) -> np.ndarray:
        """The length of each row, ``(row,)``."""
        sizes = np.diff(self.offsets)
        sizes.flags.writeable = False
        return sizes

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, np.ndarray | list) and np.ndim(index) == 1:
            return list(self.take(np.arange(len(self))[index]))
        row = range(len(self))[index]
        if isinstance(row, range):
            return [self[i] for i in row]
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        rows = [str(row.tolist()) for row in self[:6]]
        if len(self) > 6:
            rows.append(f"... {len(self) - 6} more")
        return f"[{', '.join(rows)}]"

    def positions(self, rows: np.ndarray) -> np.ndarray:
        """Where rows of one length lie in ``values``, ``(row, entry)``."""
        return self.offsets[rows, None] + np.arange(self.sizes[rows[0]])

    def entries(self, rows: np.ndarray) -> np.ndarray:
        """Where rows of any length lie in ``values``, one row after another."""
        return ranges(self.offsets[rows], self.sizes[rows])

    def take(self, rows: np.ndarray) -> "Ragged":
        """The given rows, in the given order."""
        return Ragged.from_sizes(self.values[self.entries(rows)], self.sizes[rows])

    def followed_by(self, other: "Ragged") -> "Ragged":
        """These rows, and then those of ``other``."""
        offsets = np.concatenate([self.offsets, self.offsets[-1] + other.offsets[1:]])
        return Ragged(np.concatenate([self.values, other.values]), offsets)

    def compress(self, keep: np.ndarray) -> "Ragged":
        """The same rows with only the entries where ``keep`` is true."""
        return Ragged(self.values[keep], np.concatenate([[0], np.cumsum(keep)])[self.offsets])

    def owners(self) -> np.ndarray:
        """The row of each entry, ``(entry,)``."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def successors(self) -> np.ndarray:
        """The position of each entry's next one, each row being a cycle, ``(entry,)``."""
        following = np.arange(1, len(self.values) + 1)
        following[self.offsets[1:] - 1] = self.offsets[:-1]
        return following

    def turned(self) -> "Ragged":
        """Each cycle the other way round, from the same first entry."""
        starts, sizes = (np.repeat(a, self.sizes) for a in (self.offsets[:-1], self.sizes))
        return Ragged(self.values[starts + (starts - np.arange(len(starts))) % sizes], self.offsets)

    def runs(self, starts: np.ndarray) -> "Ragged":
        """Each cycle's positions, cut before every entry of the mask ``starts``, or else once."""
        owners, offsets = self.owners(), self.offsets[:-1]
        starts = starts.copy()
        starts[offsets] |= ~np.logical_or.reduceat(starts, offsets)
        marked = np.flatnonzero(starts)
        shifts = (marked[marked.searchsorted(offsets)] - 2 * offsets)[owners]
        order = offsets[owners] + (np.arange(len(starts)) + shifts) % self.sizes[owners]
        return Ragged(order, np.append(np.flatnonzero(starts[order]), len(order)))

    def batches(self) -> Iterator[np.ndarray]:
        """Split the rows into small batches of rows of one length."""
        for size in np.flatnonzero(np.bincount(self.sizes)):
            rows = np.flatnonzero(self.sizes == size)
            step = 1 + BATCH_ENTRIES // (1 + int(size))
            for start in range(0, len(rows), step):
                yield rows[start : start + step]
