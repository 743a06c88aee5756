"""SU2 text. meshio loses the markers' names, checks no count, and lacks gmsh's higher orders."""

import re

import numpy as np

from ..elements import Elements
from ..errors import MeshError, damaged, unknown_cells
from ..parsing.file import File
from ..parsing.text import decode, filled_lines, numbers
from ..solid_shapes import HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE

# VTK's type -> corners and nodes.
_TYPES = {
    1: (1, 1),
    3: (2, 2),
    21: (2, 3),
    5: (3, 3),
    22: (3, 6),
    9: (4, 4),
    23: (4, 8),
    28: (4, 9),
    10: (TETRAHEDRON, 4),
    12: (HEXAHEDRON, 8),
    13: (WEDGE, 6),
    14: (PYRAMID, 5),
}


def read(file: File) -> Elements:
    """The cells, and the facets of each marker. Indices at the ends of rows are passed over."""
    _, *parts = re.split(rb"(?m)^[ \t]*(\w+)[ \t]*=(.*)", re.sub(rb"%.*", b"", file.content))
    dimension, points, markers, announced = 2, np.empty((0, 2)), [], -1
    cells: list[list[bytes]] = []
    groups = []
    for keyword, value, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        if keyword == b"NZONE" and int(value) > 1:
            raise MeshError("it has several zones. Save each in a file of its own.")
        if keyword == b"NDIME":
            dimension = int(value)
        elif keyword == b"NMARK":
            announced = int(value)
        elif keyword == b"MARKER_TAG":
            markers.append(decode(value).strip())
        elif keyword == b"NPOIN":
            words = [word for row in _rows(keyword, value, body) for word in row[:dimension]]
            points = numbers(b" ".join(words)).reshape(int(value.split()[0]), dimension)
        elif keyword in (b"NELEM", b"MARKER_ELEMS"):
            rows = _rows(keyword, value, body)
            if keyword == b"MARKER_ELEMS":
                groups.append((markers[-1], len(cells) + np.arange(len(rows))))
            cells += rows
    if len(groups) != announced:
        raise damaged("its markers are not as many as NMARK announces")
    kinds = [_kind(row) for row in cells]
    words = [word for row, (_, n) in zip(cells, kinds, strict=True) for word in row[1 : 1 + n]]
    sizes, counts = np.array(kinds, np.int64).reshape(-1, 2).T
    elements = Elements.of_nodes(points, numbers(b" ".join(words), np.int64), counts, sizes)
    elements.groups = groups
    return elements


def _rows(keyword: bytes, value: bytes, body: bytes) -> list[list[bytes]]:
    rows, count = [line.split() for line in filled_lines(body)], int(value.split()[0])
    if len(rows) != count:
        raise damaged(f"{keyword.decode()} announces {count} rows and has {len(rows)}")
    return rows


def _kind(row: list[bytes]) -> tuple[int, int]:
    kind = int(row[0])
    if kind not in _TYPES:
        raise unknown_cells(str(kind))
    if len(row) <= _TYPES[kind][1]:
        raise damaged(f"a cell of type {kind} has {len(row) - 1} nodes")
    return _TYPES[kind]
