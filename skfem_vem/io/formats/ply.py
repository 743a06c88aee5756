"""PLY, text and binary.

meshio hangs on a cut-off header, needs a z and the very name "vertex_indices", and fails on
faces that have properties.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from ..elements import Elements
from ..errors import MeshError, damaged
from ..indices import integers, record_starts, spans
from ..parsing.file import File
from ..parsing.stream import Stream
from ..parsing.text import decode

_MOST_PASSES = 100  # each property beside a list costs a pass over the file
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_DTYPES = {"float": "f4", "float32": "f4", "double": "f8", "float64": "f8"}
for _name, _size in {"char": 1, "short": 2, "int": 4, "long": 8}.items():
    _DTYPES |= dict.fromkeys((_name, f"int{8 * _size}"), f"i{_size}")
    _DTYPES |= dict.fromkeys((f"u{_name}", f"uint{8 * _size}"), f"u{_size}")


@dataclass
class _Table:
    """One of the file's "elements". A list property has a dtype for its size and for its items."""

    count: int
    properties: dict[str, list[str]] = field(default_factory=dict)
    values: dict[str, np.ndarray] = field(default_factory=dict)
    lists: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    @property
    def has_lists(self) -> bool:
        return any(len(dtypes) > 1 for dtypes in self.properties.values())


def read(file: File) -> Elements:
    """The faces, with the properties of vertices and faces as data."""
    content = file.content
    end = re.search(rb"(?m)^[ \t]*end_header[ \t]*\r?\n", content)
    if not end or not content.lstrip().startswith(b"ply"):
        raise damaged("it has no whole PLY header")
    order, tables = _header(decode(content[: end.start()]))
    stream = Stream(content[end.end() :], order)
    if sum(len(table.properties) for table in tables.values() if table.has_lists) > _MOST_PASSES:
        raise MeshError(f"its faces have over {_MOST_PASSES} properties. Export it with fewer.")
    for table in tables.values():
        if table.has_lists:
            _read_lists(stream, table)
        elif table.properties:
            columns = stream.table(table.count, *((d, 1) for (d,) in table.properties.values()))
            table.values = dict(zip(table.properties, map(np.ravel, columns), strict=True))
    stream.finish()
    vertices, faces = tables["vertex"], tables.get("face", _Table(0))
    points = np.stack([vertices.values.pop(axis) for axis in "xyz" if axis in vertices.values], 1)
    none = np.empty(0, np.int64)
    corners, sizes = faces.lists.get("vertex_indices") or faces.lists.get(
        "vertex_index", (none, none)
    )
    elements = Elements.of_polygons(points, integers(corners), sizes)
    elements.point_data, elements.cell_data = vertices.values, faces.values
    return elements


def _header(text: str) -> tuple[str, dict[str, _Table]]:
    order, table, tables = "", _Table(0), {}
    for keyword, *words in filter(None, map(str.split, text.splitlines())):
        if keyword == "format":
            order = _ORDERS[words[0]]
        elif keyword == "element":
            table = tables[words[0]] = _Table(int(words[1]))
        elif keyword == "property":
            table.properties[words[-1]] = [_DTYPES[word] for word in words[:-1] if word != "list"]
    return order, tables


def _read_lists(stream: Stream, table: _Table) -> None:
    """Read rows of varying length. Positions count bytes if binary, numbers if text."""
    rest = stream.rest("u1" if stream.order else "f8")

    def width(dtype: str) -> int:
        return np.dtype(dtype).itemsize if stream.order else 1

    def at(positions: np.ndarray, dtype: str) -> np.ndarray:
        found = rest.take(positions[:, None] + np.arange(width(dtype)), mode="clip")
        return (found.view(stream.order + dtype) if stream.order else found).ravel()

    def after(positions: np.ndarray, dtypes: list[str]) -> np.ndarray:
        if len(dtypes) == 1:
            return positions + width(dtypes[0])
        sizes = at(positions, dtypes[0])
        sizes = np.where((sizes >= 0) & (sizes < len(rest)), sizes, np.full(1, len(rest), np.int64))
        return positions + width(dtypes[0]) + sizes.astype(np.int64) * width(dtypes[1])

    ends = everywhere = np.arange(len(rest), dtype=np.int64)
    for dtypes in table.properties.values():
        ends = after(ends, dtypes)
    starts = record_starts(ends - everywhere)
    if not 0 <= table.count < len(starts):
        raise damaged(f"its header announces {table.count} rows where {len(starts) - 1} are left")
    stream.skip(int(starts[table.count]))
    positions = starts[: table.count]
    for name, dtypes in table.properties.items():
        first = at(positions, dtypes[0])
        if len(dtypes) == 1:
            real = dtypes[0][0] == "f"
            table.values[name] = first.astype(dtypes[0]) if real else integers(first, dtypes[0])
        else:
            sizes = integers(first)
            items = np.repeat(positions, sizes) + spans(0 * sizes, sizes) * width(dtypes[1])
            table.lists[name] = at(items + width(dtypes[0]), dtypes[1]), sizes
        positions = after(positions, dtypes)
