"""Rows of unequal length, stored as values plus offsets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Ragged(Sequence):
    """Row ``i`` is ``values[offsets[i]:offsets[i + 1]]``."""

    values: np.ndarray
    offsets: np.ndarray

    @cached_property
    def sizes(self) -> np.ndarray:
        """The length of each row, ``(row,)``."""
        return np.diff(self.offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: Any) -> Any:
        row = range(len(self))[index]
        if isinstance(row, range):
            return [self[i] for i in row]
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[i] for i in range(len(self)))

    def positions(self, rows: np.ndarray) -> np.ndarray:
        """Where rows of one length lie in ``values``, ``(row, entry)``."""
        return self.offsets[rows, None] + np.arange(self.sizes[rows[0]])
