"""Arithmetic on arrays of indices, in 64 bits whatever NumPy's default integer is."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from .errors import damaged


def join(arrays: list[np.ndarray]) -> np.ndarray:
    """Integer arrays, of which there may be none, as one."""
    return np.concatenate([np.empty(0, np.int64), *arrays], dtype=np.int64, casting="unsafe")


def rows_by_value(values: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each distinct value, with the rows that have it."""
    order = np.argsort(values, kind="stable")
    distinct, firsts = np.unique(values[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False)


def integers(values: np.ndarray, dtype: DTypeLike = np.int64) -> np.ndarray:
    """The values as integers, which they must be."""
    whole = values.astype(dtype, copy=False)
    if whole is not values and (whole != values).any():
        raise damaged(f"{values[whole != values][0]} is not a valid {whole.dtype}")
    return whole


def spans(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges from each start to start + size, joined."""
    shifts = np.repeat(starts - np.cumsum(sizes, dtype=np.int64) + sizes, sizes)
    return shifts + np.arange(len(shifts))


def set_numbers(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Number lists so that those with the same entries in any order get the same number.

    The numbers rise with the size, and then with the sorted entries, as scikit-fem's facets do.
    """
    numbers, starts, count = np.zeros(len(sizes), np.int64), np.cumsum(sizes) - sizes, 0
    for size, rows in rows_by_value(sizes):
        entries = np.sort(values[starts[rows, None] + np.arange(size)])
        order = np.lexsort(entries.T[::-1]) if size else np.arange(len(rows))
        is_new = np.append(True, np.diff(entries[order], axis=0).any(axis=1))
        numbers[rows[order]] = count + np.cumsum(is_new) - 1
        count += int(is_new.sum())
    return numbers


def without_repeats(values: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values and sizes of cycles in which each run of equal entries is one entry."""
    starts = np.cumsum(sizes) - sizes
    before = np.roll(values, 1)
    before[starts] = values[starts + sizes - 1]
    keep = values != before
    keep[starts] |= ~np.logical_or.reduceat(keep, starts)
    return values[keep], np.add.reduceat(keep, starts, dtype=np.int64)


def runs_upwards(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Whether each cycle goes from its least entry to the lesser of that one's two neighbours."""
    starts = np.cumsum(sizes) - sizes
    least = np.flatnonzero(values == np.repeat(np.minimum.reduceat(values, starts), sizes))
    at = least[least.searchsorted(starts)] - starts
    return values[starts + (at + 1) % sizes] < values[starts + (at - 1) % sizes]


def record_starts(lengths: np.ndarray) -> np.ndarray:
    """Where records of varying length start, and last where the last whole one ends.

    ``lengths[i]`` is the length that a record would have if it started at i. The first starts
    at 0. Following i -> i + lengths[i] is a graph search, which SciPy does in linear time.
    """
    n = len(lengths)
    here = np.arange(n, dtype=np.int64)
    fits = (lengths > 0) & (lengths <= n - here)
    after = here + np.where(fits, lengths, 0).astype(np.int64)
    graph = csr_matrix((np.ones(n), after, np.append(here, [n, n])), shape=(n + 1, n + 1))
    return breadth_first_order(graph, 0, return_predecessors=False).astype(np.int64)


def counted_lists(values: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The entries and sizes of `count` lists that each begin with their size and fill `values`."""
    starts = record_starts(values + 1)
    if len(starts) != count + 1 or starts[-1] != len(values):
        raise damaged(f"the list of cells does not hold the {count} it announces")
    return np.delete(values, starts[:-1]), values[starts[:-1]]


class Numbering:
    """From the numbers that a file gives its nodes or elements to their rows."""

    def __init__(self, tags: np.ndarray) -> None:
        self.order = np.argsort(tags, kind="stable")
        self.tags = tags[self.order].astype(np.int64)
        steps = np.diff(self.tags)
        if not steps.all():
            raise damaged(f"the number {self.tags[1:][steps == 0][0]} is given twice")
        self.consecutive = (steps == 1).all()

    def rows(self, tags: np.ndarray) -> np.ndarray:
        """The row of each number, or -1."""
        if not len(self.tags):
            return np.full(len(tags), -1)
        tags = tags.astype(np.int64, copy=False)
        found = tags - self.tags[0] if self.consecutive else self.tags.searchsorted(tags)
        found = found.clip(0, len(self.tags) - 1)
        return np.where(self.tags[found] == tags, self.order[found], -1)

    def required(self, tags: np.ndarray, what: str = "node") -> np.ndarray:
        """The row of each number, all of which the file must define."""
        rows = self.rows(tags)
        if (rows < 0).any():
            raise damaged(f"it uses {what} {tags[rows < 0][0]}, which is missing")
        return rows
