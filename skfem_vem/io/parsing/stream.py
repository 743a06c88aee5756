"""Lines and arrays in turn, with every count checked against what is there.

meshio allocates whatever a header promises.
"""

import re
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from ..errors import damaged
from ..indices import integers
from .text import decode, numbers, word_ends

_LINE = re.compile(rb"\s*([^\n]*)\n?")


class Stream:
    """Lines and arrays, one after another. `order` is "<" or ">" if binary, "" if text."""

    def __init__(self, content: bytes, order: str = "") -> None:
        self.content, self.order, self.position = content, order, 0

    def match(self, pattern: bytes | re.Pattern[bytes]) -> re.Match[bytes] | None:
        """Step over the pattern if it comes next."""
        found = re.compile(pattern).match(self.content, self.position)
        if found:
            self.position = found.end()
        return found

    def line(self) -> str:
        """The next line that is not blank, or "" at the end."""
        found = self.match(_LINE)
        return decode(found[1]).strip() if found else ""

    def take(self, count: int, dtype: DTypeLike) -> np.ndarray:
        """The next `count` numbers. `dtype` is how a binary file stores them."""
        dtype = np.dtype(dtype)
        if not self.order:
            values = numbers(self._advance(count, 0), dtype)
            if len(values) != count:
                raise damaged(f"{len(values)} numbers stand where {count} should")
            return values
        stored = np.dtype(self.order + dtype.char)
        return np.frombuffer(self._advance(count, dtype.itemsize), stored).astype(dtype)

    def ints(self, count: int, dtype: DTypeLike) -> list[int]:
        """The next few integers."""
        return self.take(count, dtype).tolist()

    def table(self, count: int, *columns: tuple[str, int]) -> list[np.ndarray]:
        """The next `count` rows, as one (count, width) array for each (dtype, width)."""
        if self.order:
            row = np.dtype([("", self.order + dtype, (width,)) for dtype, width in columns])
            rows = np.frombuffer(self._advance(count, row.itemsize), row)
            return [rows[f"f{i}"].astype(dtype) for i, (dtype, _) in enumerate(columns)]
        ends = np.cumsum([width for _, width in columns], dtype=np.int64).tolist()
        parts = np.hsplit(self.take(count * ends[-1], float).reshape(count, ends[-1]), ends[:-1])
        return [
            part if dtype[0] == "f" else integers(part, dtype)
            for part, (dtype, _) in zip(parts, columns, strict=True)
        ]

    def rest(self, dtype: DTypeLike) -> np.ndarray:
        """All the numbers that are left, without stepping over them."""
        if not self.order:
            return numbers(self.content[self.position :], dtype)
        stored = np.dtype(self.order + np.dtype(dtype).char)
        count = (len(self.content) - self.position) // stored.itemsize
        return np.frombuffer(self.content, stored, count, self.position).astype(dtype)

    def skip(self, count: int) -> None:
        """Step over `count` bytes of a binary file, or words of a text."""
        self._advance(count, 1)

    def finish(self) -> None:
        """Make sure that nothing is left unread."""
        if self.content[self.position :].strip():
            raise damaged("it holds more than its header announces")

    def _advance(self, count: int, itemsize: int) -> bytes:
        start = self.position
        if self.order:
            left = (len(self.content) - start) // itemsize
        else:
            first = int(self._word_ends.searchsorted(start, "right"))
            left = len(self._word_ends) - first
        if not 0 <= count <= left:
            raise damaged(f"a header announces {count} values where {left} are left")
        if self.order:
            self.position += count * itemsize
        elif count:
            self.position = int(self._word_ends[first + count - 1])
        return self.content[start : self.position]

    @cached_property
    def _word_ends(self) -> np.ndarray:
        return word_ends(self.content)
