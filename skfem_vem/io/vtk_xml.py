"""VTK's XML files, .vtu and .vtp. meshio decodes their binary arrays.

Its reader keeps only the last piece's cells, lacks PolyData and versions above 1.0, stops at
arrays of text and at empty compressed ones, and trips on the offsets of raw appended data.
"""

import base64
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from meshio.vtu._vtu import VtuReader, vtu_to_numpy_type

from . import layout
from .data import MeshError
from .elements import Elements, check_lengths, join
from .stream import damaged, decode, numbers
from .vtk_cells import POLYDATA_TYPES, sizes_from_ends, vtk_elements

Arrays = dict[str, np.ndarray]


def read(content: bytes) -> Elements:
    """The cells and data of all the pieces of a file."""
    root, appended = _split(content)
    kind = root.get("type")
    if root.tag != "VTKFile" or kind not in ("UnstructuredGrid", "PolyData"):
        raise MeshError(
            f"it holds {kind or root.tag}, not a VTK UnstructuredGrid or PolyData. Open it in "
            "ParaView, apply Append Datasets or Merge Blocks, and save the result as .vtu."
        )
    decoder = _Decoder(root, appended)
    fields = decoder.arrays(root, f"{kind}/FieldData")
    layout.check_version(fields)
    pieces = [_piece(piece, decoder) for piece in root.iterfind(f"{kind}/Piece")]
    elements = _joined([piece for piece in pieces if len(piece.sizes)])
    elements.field_data = fields
    ghosts = elements.cell_data.get("vtkGhostType")
    if ghosts is None or layout.VERSION_KEY in fields:
        return elements
    return elements.pick(np.flatnonzero(ghosts % 2 == 0))  # odd: a copy of another piece's cell


def parse_xml(content: bytes) -> Element:
    """The root of an XML text, whichever encoding an editor left it in."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=.(?!utf|UTF)([\w-]+)", content)
    text = content.decode(declared[1].decode()) if declared else decode(content)
    if "<!ENTITY" in text:
        raise MeshError("it defines XML entities, which are not expanded. Save it as .vtu.")
    try:
        return ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise damaged(f"its XML is not well formed ({error})") from None


def _split(content: bytes) -> tuple[Element, bytes]:
    """The XML, and the appended data, which need not be valid XML."""
    opening = re.search(rb"(<AppendedData[^>]*>)\s*_", content)
    if not opening:
        return parse_xml(content), b""
    end = content.rfind(b"</AppendedData")
    if end < opening.end():
        raise damaged("its appended data never ends")
    return parse_xml(content[: opening.end(1)] + content[end:]), content[opening.end() : end]


class _Decoder(VtuReader):
    """meshio's decoding of base64 and compressed blocks, without its walk through the file."""

    def __init__(self, root: Element, appended: bytes) -> None:
        self.header_type = root.get("header_type", "UInt32")
        self.byte_order = root.get("byte_order", "LittleEndian")
        self.order = {"LittleEndian": "<", "BigEndian": ">"}[self.byte_order]
        self.compression = root.get("compressor") or None
        self.raw = root.find("AppendedData[@encoding='raw']") is not None
        starts = sorted({int(node.attrib["offset"]) for node in root.iterfind(".//*[@offset]")})
        ends = [*starts[1:], len(appended)]
        self.chunks = {start: appended[start:end] for start, end in zip(starts, ends, strict=False)}

    def arrays(self, parent: Element, path: str) -> Arrays:
        """The numeric arrays under a path, by name."""
        nodes = parent.iterfind(f"{path}/DataArray")
        return {
            node.get("Name", "data"): self.array(node)
            for node in nodes
            if node.get("type") not in ("String", "Bit")
        }

    def array(self, node: Element, text_dtype: type | None = None) -> np.ndarray:
        """One array, (n,) or (n, components) unless it records its own dtype and shape."""
        dtype = vtu_to_numpy_type[node.attrib["type"]]
        text = "".join([node.text or "", *(child.tail or "" for child in node)])
        if node.get("format", "ascii") == "ascii":
            values = numbers(text.encode(), text_dtype or dtype)
        else:
            encoded = self._appended(node) if node.get("format") == "appended" else text.encode()
            values = self._bytes(b"".join(encoded.split())).view(dtype.newbyteorder(self.order))
            values = values.astype(dtype)
        if "numpy_dtype" in node.attrib:
            return _as_saved(values, node.attrib["numpy_dtype"], node.attrib["numpy_shape"])
        width = int(node.get("NumberOfComponents") or 1)
        return values if width == 1 else values.reshape(-1, width)

    def _appended(self, node: Element) -> bytes:
        chunk = self.chunks[int(node.attrib["offset"])]
        if not self.raw:
            return chunk
        word = vtu_to_numpy_type[self.header_type].newbyteorder(self.order)
        nwords = 3 + int(np.frombuffer(chunk, word, 1)[0]) if self.compression else 0
        split = nwords * word.itemsize
        return base64.b64encode(chunk[:split]) + base64.b64encode(chunk[split:])

    def _bytes(self, encoded: bytes) -> np.ndarray:
        byte = np.dtype(np.uint8)
        if not any(base64.b64decode(encoded[:12])[: vtu_to_numpy_type[self.header_type].itemsize]):
            return np.empty(0, byte)
        if not self.compression:
            return self.read_uncompressed_binary(encoded, byte)
        if self.compression not in ("vtkZLibDataCompressor", "vtkLZMADataCompressor"):
            raise MeshError(
                f"it is compressed by {self.compression}. Save it with ZLib or no compression."
            )
        return self.read_compressed_binary(encoded, byte)


def _as_saved(values: np.ndarray, dtype_name: str, shape: str) -> np.ndarray:
    if not re.fullmatch(r"bool|float16|complex64|complex128|(u?int|float)\d+", dtype_name):
        raise damaged(f"an array has the type {dtype_name!r}")
    dtype = np.dtype(dtype_name)
    values = values.view(dtype) if dtype.kind == "c" else values.astype(dtype)
    return values.reshape([int(length) for length in shape.split()])


def _piece(piece: Element, decoder: _Decoder) -> Elements:
    node = piece.find("Points/DataArray")
    points = np.empty((0, 3)) if node is None else decoder.array(node, float)
    if len(points) != (count := int(piece.attrib["NumberOfPoints"])):
        raise damaged(f"a piece announces {count} points and holds {len(points)}")
    cells = []
    lists = zip(("Cells", "Verts", "Lines", "Polys", "Strips"), (0, *POLYDATA_TYPES), strict=True)
    for tag, kind in lists:
        if count := int(piece.get(f"NumberOf{tag}", 0)):
            cells.append(_cell_list(decoder.arrays(piece, tag), count, kind))
    elements = vtk_elements(points, cells, decoder.arrays(piece, "CellData"))
    elements.point_data = decoder.arrays(piece, "PointData")
    check_lengths(elements.point_data, len(points), "points")
    return elements


def _cell_list(arrays: Arrays, count: int, kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    nodes, ends = arrays["connectivity"].ravel(), arrays["offsets"].ravel()
    if len(ends) != count:
        raise damaged(f"a piece announces {count} cells and holds {len(ends)}")
    types = np.full(count, kind) if kind else arrays["types"].ravel()
    return nodes, sizes_from_ends(ends, len(nodes)), types


def _joined(pieces: list[Elements]) -> Elements:
    if len(pieces) < 2:
        return pieces[0] if pieces else vtk_elements(np.empty((0, 3)), [], {})
    corners, first = [], 0
    for number, piece in enumerate(pieces):
        if ((piece.corners < 0) | (piece.corners >= len(piece.points))).any():
            raise damaged(f"a cell of piece {number} has an index out of range")
        corners.append(first + piece.corners)
        first += len(piece.points)
    return Elements(
        np.concatenate([piece.points for piece in pieces]),
        join(corners),
        join([piece.sizes for piece in pieces]),
        join([piece.dims for piece in pieces]),
        point_data=_stacked([piece.point_data for piece in pieces]),
        cell_data=_stacked([piece.cell_data for piece in pieces]),
    )


def _stacked(parts: list[Arrays]) -> Arrays:
    """The arrays that every piece has."""
    names = [name for name in parts[0] if all(name in part for part in parts)]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}
