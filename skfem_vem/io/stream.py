"""Text and numbers out of bytes, with every count checked against what is there.

meshio allocates whatever a header promises, and knows neither byte order marks nor Latin-1.
"""

import codecs
import re
import warnings
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from .data import MeshError

_LINE = re.compile(rb"\s*([^\n]*)\n?")


def damaged(cause: str) -> MeshError:
    """The error for a file that contradicts itself or its format."""
    return MeshError(f"the file is cut off or damaged: {cause}. Copy or export it again.")


def without_encoding_marks(content: bytes) -> bytes:
    """UTF-16 and UTF-32 as UTF-8, with no byte order mark; all else as it is."""
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        start = content[:32].decode(encoding, "replace")
        if re.match("\ufeff|[\t-~]{8}", start):
            content = content.decode(encoding).encode()
            break
    content = content.removeprefix(codecs.BOM_UTF8)
    return content if b"\n" in content else content.replace(b"\r", b"\n")


def decode(text: bytes) -> str:
    """UTF-8, or else the Western European code page that older programs use."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def without_comments(text: bytes) -> bytes:
    """The text less all that follows a # on its line."""
    return re.sub(rb"#[^\n]*", b"", text)


def numbers(text: bytes, dtype: DTypeLike = float) -> np.ndarray:
    """All the numbers in a text that holds nothing else."""
    dtype = np.dtype(dtype)
    if not text or text.isspace():
        return np.empty(0, dtype)
    if dtype.kind == "f":
        return _parse(text, np.dtype(float)).astype(dtype, copy=False)
    values = _parse(text, np.dtype(np.uint64 if dtype == np.uint64 else np.int64))
    return integers(values, dtype)


def _parse(text: bytes, dtype: np.dtype) -> np.ndarray:
    with warnings.catch_warnings():
        # Before NumPy 2.3 a stray word is a warning, and the rest of the text is dropped.
        warnings.simplefilter("error", DeprecationWarning)
        try:
            return np.fromstring(text, dtype, sep=" ")
        except (ValueError, DeprecationWarning):
            pass
    if dtype.kind != "f":
        return _parse(text, np.dtype(float))
    number = rb"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf)"
    word = re.search(rb"(?i)(?<!\S)(?!" + number + rb"(?!\S))\S{1,30}", text)
    raise damaged(f"{decode(word[0] if word else text[:30])!r} stands where a number should")


def integers(values: np.ndarray, dtype: DTypeLike = np.int64) -> np.ndarray:
    """The values as integers, which they must be."""
    whole = values.astype(dtype, copy=False)
    if whole is not values and (whole != values).any():
        raise damaged(f"{values[whole != values][0]} is not a valid {whole.dtype}")
    return whole


def spans(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges from each start to start + size, joined."""
    return np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())


def record_starts(lengths: np.ndarray) -> np.ndarray:
    """Where records of varying length start, and last where the last whole one ends.

    ``lengths[i]`` is the length that a record would have if it started at i. The first starts
    at 0. Following i -> i + lengths[i] is a graph search, which SciPy does in linear time.
    """
    n = len(lengths)
    here = np.arange(n)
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
        ends = np.cumsum([width for _, width in columns]).tolist()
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
        printed = np.append(np.frombuffer(self.content, np.uint8) > ord(" "), False)
        return np.flatnonzero(printed[:-1] > printed[1:]) + 1
