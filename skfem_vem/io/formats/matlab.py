"""MATLAB's node and element arrays, which meshio lacks. SciPy reads the file."""

import io
import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ..curved_edges import corner_counts
from ..elements import Arrays, Elements
from ..errors import MeshError, damaged
from ..indices import integers, join, rows_by_value
from ..parsing.compression import inflated
from ..parsing.file import File

_POINTS = ("node", "nodes", "vertices", "vertex", "points", "coordinates", "coords", "p")
_CELLS = ("elem", "element", "elements", "elems", "cells", "faces", "t")
_MATRIX, _COMPRESSED = 14, 15
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the other types of a file's records


def read(file: File) -> Elements:
    """Points as a matrix, and cells counted from 1 as a cell array or a padded matrix."""
    variables = _variables(file.raw)
    points, cells = (_first(variables, names) for names in (_POINTS, _CELLS))
    if points.ndim != 2 or points.dtype.kind not in "iuf":
        raise MeshError("its nodes are not a real matrix. Save them with one point in each row.")
    by_columns = points.shape[1] > 3 or len(points) == 2
    points = points.T if by_columns else points
    if cells.dtype == object:
        rows = [integers(np.ravel(cell)) for cell in cells.ravel(order="F")]
        return _elements(points, join(rows), np.array([len(row) for row in rows], np.int64))
    table = cells.T if by_columns else cells
    edges = np.asarray(variables.get("e", []))
    has_edges = {"p", "t"} <= set(variables) and by_columns and edges.ndim == 2 and len(edges) >= 5
    labels = None
    if table.shape[1] in (4, 7) and (has_edges or _ends_in_labels(points, table)):
        table, labels = table[:, :-1], integers(table[:, -1])
    filled = np.nan_to_num(table) != 0
    if (filled[:, 1:] > filled[:, :-1]).any():
        raise MeshError("its elements use the index 0. Count the nodes from 1.")
    elements = _elements(points, integers(table[filled]), filled.sum(axis=1))
    if labels is not None:
        elements.groups = [(str(number), rows) for number, rows in rows_by_value(labels)]
    if has_edges:  # the PDE Toolbox has an edge's ends in rows 1 and 2, and its segment in row 5
        ends, segments = integers(edges[:2]) - 1, rows_by_value(integers(edges[4]))
        elements.named_sides = [(str(number), ends[:, rows]) for number, rows in segments]
    return elements


def _elements(points: np.ndarray, nodes: np.ndarray, counts: np.ndarray) -> Elements:
    sizes = corner_counts(points, nodes - 1, counts)
    return Elements.of_nodes(points, nodes - 1, counts, sizes, np.full(len(sizes), 2))


def _ends_in_labels(points: np.ndarray, table: np.ndarray) -> bool:
    """Whether the rows are triangles with a subdomain number after each, as in the PDE Toolbox.

    They are if, without it, they use every point and have no more unpaired edges.
    """
    if not (table > 0).all() or len(np.unique(table[:, :-1])) != len(points):
        return False
    rows = integers(table)
    triangles, polygons = (
        _elements(points, part.ravel(), np.full(len(part), part.shape[1]))
        for part in (rows[:, :-1], rows)
    )
    unpaired = [(cells.cells_per_side() != 2).sum() for cells in (triangles, polygons)]
    return bool((triangles.sizes == 3).all() and unpaired[0] <= unpaired[1])


def _variables(content: bytes) -> Arrays:
    """The file's arrays, and the fields of its structs, by their names in lower case."""
    from scipy.io import loadmat  # slow to import, and few need it

    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(content[124:128])
    if not order:
        raise MeshError("it is not a MAT-file of version 5 to 7. In MATLAB, save it with '-v7'.")
    _check_arrays(memoryview(content)[128:], order)
    variables: Arrays = {}
    for name, value in loadmat(io.BytesIO(content)).items():
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            variables |= {field.lower(): value[field].item() for field in value.dtype.names}
        elif not name.startswith("__"):
            variables[name.lower()] = value
    return variables


def _first(variables: Arrays, names: tuple[str, ...]) -> np.ndarray:
    for name in names:
        if name in variables:
            return np.asarray(variables[name])
    raise MeshError(
        f"it has the variables {sorted(variables)}, and none of {list(names)}. "
        "Save the points as 'node' and the cells as 'elem'."
    )


def _check_arrays(content: memoryview, order: str) -> None:
    """SciPy trusts the types and sizes in the file, and a wrong one can crash the interpreter."""
    for kind, body in _records(content, order):
        if kind == _COMPRESSED:
            inner, size = struct.unpack(order + "II", zlib.decompressobj().decompress(body, 8))
            if inner != _MATRIX:
                raise damaged("a variable is not an array")
            _check_arrays(memoryview(inflated(body, 8 + size + -size % 8)), order)
        elif kind != _MATRIX:
            raise damaged("a variable is not an array")
        else:
            _check_array(body, order)


def _check_array(body: memoryview, order: str) -> None:
    if not body:
        return
    parts = list(_records(body, order))
    (flags,) = struct.unpack_from(order + "I", parts[0][1])
    category, is_complex = flags & 0xFF, bool(flags & 0x800)
    plain = sum(kind in _PLAIN for kind, _ in parts)
    nested = [part for kind, part in parts if kind == _MATRIX]
    sound = plain + len(nested) == len(parts) and len(parts[0][1]) == 8
    if 4 <= category <= 15:  # text, sparse or numeric: flags, shape, name and values
        sound &= not nested and plain == (6 if category == 5 else 4) + is_complex
    if category <= 4:  # cells, structs and text are allocated by their shape
        sound &= 0 <= math.prod(np.frombuffer(parts[1][1], order + "i4").tolist()) <= len(body)
    if not sound:
        raise damaged("an array contradicts its header")
    for part in nested:
        _check_array(part, order)


def _records(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(content):
        kind, size = struct.unpack_from(order + "II", content, position)
        start = position + 8
        if kind >> 16:  # up to four bytes are packed in with their type and size
            kind, size, start, position = kind & 0xFFFF, kind >> 16, position + 4, start
        else:
            position = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind not in (*_PLAIN, _MATRIX, _COMPRESSED):
            raise damaged(f"a record has the type {kind}")
        if start + size > min(position, len(content)):
            raise damaged("an array is longer than the space that it has")
        yield kind, content[start : start + size]
