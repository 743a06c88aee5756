"""AVS UCD text. meshio fails on cell data where cells are of several types."""

import numpy as np

from ..elements import Arrays, Elements, scattered
from ..errors import damaged, unknown_cells
from ..indices import Numbering
from ..parsing.file import File
from ..parsing.stream import Stream
from ..parsing.text import numbers, without_comments
from ..solid_shapes import HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE

_CORNERS = {"pt": 1, "line": 2, "tri": 3, "quad": 4}
_CORNERS |= {"tet": TETRAHEDRON, "pyr": PYRAMID, "prism": WEDGE, "hex": HEXAHEDRON}


def read(file: File) -> Elements:
    """Nodes, cells with their material numbers, and the data of both."""
    stream = Stream(without_comments(file.content))
    nnodes, ncells, on_nodes, on_cells, on_model = stream.ints(5, "i8")
    tags, points = stream.table(nnodes, ("i8", 1), ("f8", 3))
    nodes = Numbering(tags[:, 0])
    rows = [_cell(stream.line().split()) for _ in range(ncells)]
    labels = numbers(" ".join(word for row in rows for word in row[:2]).encode(), np.int64)
    corners = numbers(" ".join(word for row in rows for word in row[3:]).encode(), np.int64)
    sizes = np.array([_CORNERS[row[2].lower()] for row in rows], np.int64)
    elements = Elements.of_nodes(points, nodes.required(corners), np.abs(sizes), sizes)
    if on_nodes:
        elements.point_data = _data(stream, nodes)
    elements.cell_data = {"avsucd:material": labels[1::2]}
    if on_cells:
        elements.cell_data |= _data(stream, Numbering(labels[::2]))
    if not on_model:
        stream.finish()
    return elements


def _cell(words: list[str]) -> list[str]:
    """A number, a material, a type and corners."""
    if len(words) < 4:
        raise damaged("it has fewer cells than it announces")
    kind = words[2].lower()
    if kind not in _CORNERS:
        raise unknown_cells(kind)
    if len(words) != 3 + abs(_CORNERS[kind]):
        raise damaged(f"cell {words[0]} has {len(words) - 3} nodes")
    return [*words[:3], *words[4:], words[3]] if kind == "pyr" else words  # its tip comes first


def _data(stream: Stream, owners: Numbering) -> Arrays:
    """The widths of the arrays, a line with the name and unit of each, and a row for each owner."""
    widths = stream.ints(stream.ints(1, "i8")[0], "i8")
    names = [stream.line().partition(",")[0].strip().replace(" ", "_") for _ in widths]
    count = len(owners.order)
    tags, *arrays = stream.table(count, ("i8", 1), *(("f8", width) for width in widths))
    rows = owners.required(tags[:, 0], "row")
    return {
        name: scattered(count, [(rows, values[:, 0] if values.shape[1] == 1 else values)])
        for name, values in zip(names, arrays, strict=True)
    }
