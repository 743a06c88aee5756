"""Legacy VTK files: UNSTRUCTURED_GRID and POLYDATA, text and binary, versions up to 5.1.

meshio lacks POLYDATA, drops the cell data of polygons, and leaves names percent-encoded.
"""

import re
from urllib.parse import unquote

import numpy as np

from ...elements import Arrays, Elements
from ...errors import MeshError, damaged
from ...indices import counted_lists, integers
from ...parsing.file import File
from ...parsing.stream import Stream
from .cell_types import POLYDATA_TYPES, sizes_from_ends, vtk_elements, without_ghosts

_HEADER = re.compile(rb"(?im)^[ \t]*(ASCII|BINARY)\s+DATASET\s+(\w+)")
_POLYDATA = dict(
    zip(("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"), POLYDATA_TYPES, strict=True)
)
_COMPONENTS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6}
_COMPONENTS |= {"GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1}
_DTYPES = {"float": "f4", "double": "f8", "vtkidtype": "i4", "signed_char": "i1"}
for _name, _size in {"char": 1, "short": 2, "int": 4, "long": 8}.items():
    _DTYPES |= dict.fromkeys((_name, f"vtktypeint{8 * _size}"), f"i{_size}")
    _DTYPES |= dict.fromkeys((f"unsigned_{_name}", f"vtktypeuint{8 * _size}"), f"u{_size}")


def read(file: File) -> Elements:
    """The cells and data of a .vtk file."""
    stream = _after_header(file.content)
    points, types = np.empty((0, 3)), np.empty(0, np.int64)
    lists = {}
    data: dict[str, Arrays] = {"POINT_DATA": {}, "CELL_DATA": {}, "FIELD": {}}
    arrays, count = data["FIELD"], 0
    while words := stream.line().split():
        keyword = words[0].upper()
        if keyword == "POINTS":
            dtype = _DTYPES[words[2].lower()] if stream.order else "f8"
            points = _take(stream, int(words[1]), 3, dtype)
        elif keyword == "CELLS" or keyword in _POLYDATA:
            lists[keyword] = _cell_list(stream, int(words[1]), int(words[2]))
        elif keyword == "CELL_TYPES":
            types = stream.take(int(words[1]), "i4")
        elif keyword in ("POINT_DATA", "CELL_DATA"):
            arrays, count = data[keyword], int(words[1])
        elif keyword == "FIELD":
            arrays |= _field(stream, int(words[2]))
        else:
            arrays |= _attribute(stream, keyword, words[1:], count)
    cells = [(*lists["CELLS"], types)] if "CELLS" in lists else []
    for keyword, kind in _POLYDATA.items():
        if keyword in lists:
            cells.append((*lists[keyword], np.full(len(lists[keyword][1]), kind)))
    elements = vtk_elements(points, cells, data["POINT_DATA"], data["CELL_DATA"])
    elements.field_data = data["FIELD"]
    return without_ghosts(elements)


def _after_header(content: bytes) -> Stream:
    header = _HEADER.search(content, 0, 4096)
    if not header:
        raise damaged("it does not begin with the header of a VTK file")
    if header[2].upper() not in (b"UNSTRUCTURED_GRID", b"POLYDATA"):
        raise MeshError(
            f"its dataset is {header[2].decode()}, not UNSTRUCTURED_GRID or POLYDATA. "
            "Apply ParaView's Append Datasets filter and save the result as .vtu."
        )
    stream = Stream(content, ">" if header[1].upper() == b"BINARY" else "")
    stream.position = header.end()
    return stream


def _take(stream: Stream, count: int, width: int, dtype: str) -> np.ndarray:
    """An array, (count,) or (count, width), passing over the METADATA that may follow it."""
    values = stream.take(count * width, dtype)
    _skip_metadata(stream, width)
    return values if width == 1 else values.reshape(count, width)


def _skip_metadata(stream: Stream, width: int) -> None:
    if stream.match(rb"\s*METADATA"):
        stream.match(rb"\s*COMPONENT_NAMES(?:[^\n]*\n){%d}" % (width + 1))  # some may be blank
        while stream.match(rb"(?s)\s*(?:INFORMATION|NAME|DATA) .*?\n[ \t\r]*\n"):
            pass


def _cell_list(stream: Stream, count: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and sizes of cells: from version 5 as two arrays, before as counted lists."""
    header = stream.match(rb"(?i)\s*OFFSETS +(\w+)\b[^\n]*\n")
    if not header:
        return counted_lists(stream.take(size, "i4").astype(np.int64), count)
    offsets = _take(stream, count, 1, _DTYPES[header[1].decode().lower()])
    nodes = _take(stream, size, 1, _DTYPES[stream.line().split()[1].lower()])
    return nodes, sizes_from_ends(offsets[1:], size)


def _field(stream: Stream, narrays: int) -> Arrays:
    arrays: Arrays = {}
    for _ in range(narrays):
        words = stream.line().split()
        if words != ["NULL_ARRAY"]:
            name, width, count, kind = words
            arrays |= _array(stream, name, kind, int(count), int(width))
    return arrays


def _attribute(stream: Stream, keyword: str, words: list[str], count: int) -> Arrays:
    if keyword == "SCALARS":
        stream.match(rb"(?i)\s*LOOKUP_TABLE[^\n]*\n")
        if joint := re.fullmatch(r"(int|float|double)(\d)", words[1]):  # as FreeFEM writes
            words = [words[0], *joint.groups()]
        return _array(stream, words[0], words[1], count, int(words[2]) if words[2:] else 1)
    if keyword in _COMPONENTS:
        return _array(stream, words[0], words[1], count, _COMPONENTS[keyword])
    if keyword == "TEXTURE_COORDINATES":
        return _array(stream, words[0], words[2], count, int(words[1]))
    if keyword == "COLOR_SCALARS":
        return {unquote(words[0]): _colours(stream, count, int(words[1]))}
    if keyword == "LOOKUP_TABLE":
        _colours(stream, int(words[1]), 4)
        return {}
    raise damaged(f"{keyword[:30]!r} stands where a VTK keyword should")


def _colours(stream: Stream, count: int, width: int) -> np.ndarray:
    """Bytes, which a text gives as fractions of 255. VTK saves all scalars of that dtype so."""
    if stream.order:
        return _take(stream, count, width, "u1")
    return integers(np.rint(255 * _take(stream, count, width, "f8")), np.uint8)


def _array(stream: Stream, name: str, kind: str, count: int, width: int) -> Arrays:
    """One array by its name, or none if it holds text or single bits."""
    kind, size = kind.lower(), count * width
    if kind == "bit":
        stream.skip((size + 7) // 8 if stream.order else size)
    elif kind in ("string", "utf8_string"):
        for _ in range(size):
            _skip_string(stream)
    else:
        return {unquote(name): _take(stream, count, width, _DTYPES[kind])}
    _skip_metadata(stream, width)
    return {}


def _skip_string(stream: Stream) -> None:
    if stream.order:
        # The two highest bits of a string's length tell how many bytes the length takes.
        (first,) = stream.ints(1, "u1")
        others = stream.ints((7, 3, 1, 0)[first >> 6], "u1")
        stream.skip(int.from_bytes(bytes([first & 63, *others]), "big"))
    elif not stream.match(rb"[^\n]*\n"):
        raise damaged("it ends within an array of text")
