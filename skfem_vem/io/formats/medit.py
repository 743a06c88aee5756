"""Medit's .mesh and .meshb, which bamg, Mmg and FreeFEM write too.

meshio rounds a text of version 1 to single precision, trusts the counts, stops at sections that
it does not know, and leaves out cells of higher order.
"""

import re

import numpy as np
from meshio.medit._medit_internal import medit_codes

from ..elements import Block, Elements
from ..errors import MeshError, damaged, unknown_cells
from ..indices import join
from ..parsing.file import File
from ..parsing.stream import Stream
from ..parsing.text import filled_lines, numbers
from ..solid_shapes import HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE, node_count

_CORNERS = {"Edges": 2, "Triangles": 3, "Quadrilaterals": 4, "Quadrangles": 4}
_CORNERS |= {"Tetrahedra": TETRAHEDRON, "Pyramids": PYRAMID, "Hexahedra": HEXAHEDRON}
_CORNERS |= {"Prisms": WEDGE, "Pentahedra": WEDGE}
_CELLS = re.compile(rf"({'|'.join(_CORNERS)})(?:[PQ]([1-9]))?")
_UNKNOWN = ("Polygons", "Polyhedra")
# gmsh lists some cells of higher order under the plain keyword: corners -> their numbers of nodes.
_UNANNOUNCED = {2: (3, 4, 5), 3: (6, 10, 15), 4: (8, 9, 16, 25)}
_UNANNOUNCED |= {TETRAHEDRON: (10, 20), PYRAMID: (13, 14), WEDGE: (15, 18), HEXAHEDRON: (20, 27)}


def read_text(file: File) -> Elements:
    """Keywords, each followed by a count and rows of numbers that end in a reference."""
    text = re.sub(rb'"[^"\n]*"|#[^\n]*', b" ", file.content)
    _, *parts = re.split(rb"(?<!\S)(?!(?i:nan|inf))([A-Za-z]{3}\w*)(?!\S)", text)
    if not parts or parts[0] != b"MeshVersionFormatted":
        raise MeshError("it is not a Medit mesh. Convert it to .vtu or to gmsh's .msh.")
    if parts[-2].lower() != b"end" and not parts[-1].strip():
        raise damaged(f"nothing follows {parts[-2].decode()!r}")
    dimension, points, tables = 0, np.empty((0, 2)), []
    for keyword, body in zip(map(bytes.decode, parts[::2]), parts[1::2], strict=True):
        if keyword == "Dimension":
            dimension = int(body)
        elif keyword == "Vertices":
            points = _rows(keyword, numbers(body), dimension + 1)[:, :-1]
        elif keyword in _UNKNOWN and int(body.split()[0]):
            raise unknown_cells(keyword)
        elif shape := _shape(keyword):
            values, (corners, nodes) = numbers(body, np.int64), shape
            lines = filled_lines(body) if len(values) != 1 + int(values[0]) * (nodes + 1) else []
            if lines and len(lines[-1].split()) - 1 in _UNANNOUNCED[corners]:
                nodes = len(lines[-1].split()) - 1
            tables.append((corners, _rows(keyword, values, nodes + 1)))
    return _elements(points, tables)


def read_binary(file: File) -> Elements:
    """A chain of sections, each with a code for its keyword and the position of the next."""
    stream = Stream(file.raw, "<" if file.raw[0] == 1 else ">")
    mark, version = stream.ints(2, "i4")
    if mark != 1 or not 1 <= version <= 4:
        raise damaged("it does not begin as a binary Medit mesh does")
    real, whole = "f8" if version > 1 else "f4", "i8" if version > 3 else "i4"
    dimension, points, tables = 2, np.empty((0, 2)), []
    while (keyword := medit_codes.get(stream.ints(1, "i4")[0], [""])[0][3:]) != "End":
        (following,) = stream.ints(1, "i8" if version > 2 else "i4")
        if keyword == "Dimension":
            (dimension,) = stream.ints(1, "i4")
        elif keyword == "Vertices":
            points, _ = stream.table(stream.ints(1, whole)[0], (real, dimension), (whole, 1))
        elif keyword in _UNKNOWN and stream.ints(1, whole)[0]:
            raise unknown_cells(keyword)
        elif shape := _shape(keyword):
            (rows,) = stream.table(stream.ints(1, whole)[0], (whole, shape[1] + 1))
            tables.append((shape[0], rows))
        if not stream.position <= following <= len(file.raw):
            raise damaged("a section does not fit between its start and the next")
        stream.position = following
    return _elements(points, tables)


def _shape(keyword: str) -> tuple[int, int] | None:
    """The corners and nodes of the elements under a keyword, if it lists elements."""
    found = _CELLS.fullmatch(keyword)
    if not found:
        return None
    corners, n = _CORNERS[found[1]], int(found[2] or 1) + 1
    return corners, node_count(corners, n)


def _rows(keyword: str, values: np.ndarray, width: int) -> np.ndarray:
    if len(values) != 1 + int(values[0]) * width:
        raise damaged(f"its {keyword} are not the {int(values[0])} that it announces")
    return values[1:].reshape(-1, width)


def _elements(points: np.ndarray, tables: list[Block]) -> Elements:
    elements = Elements.of_blocks(points, [(size, rows[:, :-1] - 1) for size, rows in tables])
    elements.cell_data = {"medit:ref": join([rows[:, -1] for _, rows in tables])}
    return elements
