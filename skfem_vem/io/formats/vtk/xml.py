"""VTK's XML files, .vtu and .vtp.

meshio keeps only the last piece's cells, lacks PolyData and versions above 1.0, stops at arrays
of text and at empty compressed ones, trips on the offsets of raw appended data, and inflates a
block however far it goes.
"""

import base64
import re
from xml.etree.ElementTree import Element

import numpy as np

from ...elements import Arrays, Elements, joined
from ...errors import MeshError, damaged
from ...indices import integers, spans
from ...parsing.compression import inflated
from ...parsing.file import File
from ...parsing.text import numbers, parse_xml
from ...saved_names import check_version
from .cell_types import (
    POLYDATA_TYPES,
    Faces,
    faces_in_stream,
    sizes_from_ends,
    vtk_elements,
    without_ghosts,
)

_COMPRESSORS = {"vtkZLibDataCompressor": "zlib", "vtkLZMADataCompressor": "lzma"}


def read(file: File) -> Elements:
    """The cells and data of all the pieces of a file."""
    root, appended = _split(file.content)
    kind = root.get("type")
    if root.tag != "VTKFile" or kind not in ("UnstructuredGrid", "PolyData"):
        raise MeshError(
            f"it holds {kind or root.tag}, not a VTK UnstructuredGrid or PolyData. Open it in "
            "ParaView, apply Append Datasets or Merge Blocks, and save the result as .vtu."
        )
    decoder = _Decoder(root, appended)
    fields = decoder.arrays(root, f"{kind}/FieldData")
    check_version(fields)
    pieces = [_piece(piece, decoder) for piece in root.iterfind(f"{kind}/Piece")]
    elements = joined([piece for piece in pieces if len(piece.sizes)])
    elements.field_data = fields
    return without_ghosts(elements)


def _split(content: bytes) -> tuple[Element, bytes]:
    """The XML, and the appended data, which need not be valid XML."""
    opening = re.search(rb"(<AppendedData[^<>]*>)\s*_", content)
    if not opening:
        return parse_xml(content), b""
    end = content.rfind(b"</AppendedData")
    if end < opening.end():
        raise damaged("its appended data never ends")
    return parse_xml(content[: opening.end(1)] + content[end:]), content[opening.end() : end]


class _Decoder:
    """The arrays of one file, which says at its root how they are stored."""

    def __init__(self, root: Element, appended: bytes) -> None:
        self.order = {"LittleEndian": "<", "BigEndian": ">"}[root.get("byte_order", "LittleEndian")]
        self.word = self._stored(_dtype(root.get("header_type", "UInt32")))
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
        dtype = _dtype(node.attrib["type"])
        text = "".join([node.text or "", *(child.tail or "" for child in node)])
        if node.get("format", "ascii") == "ascii":
            values = numbers(text.encode(), text_dtype or dtype)
        else:
            appended = node.get("format") == "appended"
            stored = self.chunks[int(node.attrib["offset"])] if appended else text.encode()
            payload = self._payload(stored if appended and self.raw else _from_base64(stored))
            values = np.frombuffer(payload, self._stored(dtype)).astype(dtype)
        if "numpy_dtype" in node.attrib:
            return _as_saved(values, node.attrib["numpy_dtype"], node.attrib["numpy_shape"])
        width = int(node.get("NumberOfComponents") or 1)
        return values if width == 1 else values.reshape(-1, width)

    def _stored(self, dtype: np.dtype) -> np.dtype:
        return np.dtype(self.order + dtype.char)

    def _payload(self, stored: bytes) -> bytes:
        """The bytes behind a header: their number, or the sizes of their compressed blocks."""
        (count,) = np.frombuffer(stored, self.word, 1).tolist()
        if not self.compression or not count:
            start = self.word.itemsize
            if start + count > len(stored):
                raise damaged(f"an array announces {count} bytes and has {len(stored) - start}")
            return stored[start : start + count]
        if self.compression not in _COMPRESSORS:
            raise MeshError(
                f"it is compressed by {self.compression}. Save it with ZLib or no compression."
            )
        _, full, last, *lengths = np.frombuffer(stored, self.word, 3 + count).tolist()
        blocks, start = [], (3 + count) * self.word.itemsize
        for length, size in zip(lengths, [full] * (count - 1) + [last or full], strict=True):
            block = stored[start : start + length]
            blocks.append(inflated(block, size, _COMPRESSORS[self.compression]))
            start += length
        return b"".join(blocks)


def _dtype(name: str) -> np.dtype:
    if not re.fullmatch(r"U?Int(8|16|32|64)|Float(32|64)", name):
        raise damaged(f"an array has the type {name[:30]!r}")
    return np.dtype(name.lower())


def _from_base64(text: bytes) -> bytes:
    """A header may be encoded apart from its data, so that padding stands between them."""
    return b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))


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
    cells, faces = [], None
    lists = zip(("Cells", "Verts", "Lines", "Polys", "Strips"), (0, *POLYDATA_TYPES), strict=True)
    for tag, kind in lists:
        if count := int(piece.get(f"NumberOf{tag}", 0)):
            arrays = decoder.arrays(piece, tag)
            cells.append(_cell_list(arrays, count, kind))
            faces = faces or _faces(arrays)
    point_data, cell_data = (decoder.arrays(piece, tag) for tag in ("PointData", "CellData"))
    return vtk_elements(points, cells, point_data, cell_data, faces)


def _faces(arrays: Arrays) -> Faces | None:
    """The faces of polyhedra: as one stream, or from VTK 9.4 as a list that cells refer to."""
    if "faces" in arrays:
        stream, ends = arrays["faces"].ravel(), arrays["faceoffsets"].ravel()
        return faces_in_stream(stream, sizes_from_ends(ends[ends > 0], len(stream)))
    if "face_connectivity" not in arrays:
        return None
    names = "face_connectivity", "face_offsets", "polyhedron_to_faces", "polyhedron_offsets"
    nodes, ends, used, last = (integers(arrays[name].ravel()) for name in names)
    sizes, counts = sizes_from_ends(ends, len(nodes)), sizes_from_ends(last, len(used))
    if ((used < 0) | (used >= len(sizes))).any() or sizes[used].sum() > 2 * len(nodes):
        raise damaged("a polyhedron has a face that is missing, or that two others have")
    return nodes[spans((ends - sizes)[used], sizes[used])], sizes[used], counts[counts > 0]


def _cell_list(arrays: Arrays, count: int, kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    nodes, ends = arrays["connectivity"].ravel(), arrays["offsets"].ravel()
    if len(ends) != count:
        raise damaged(f"a piece announces {count} cells and holds {len(ends)}")
    types = np.full(count, kind) if kind else arrays["types"].ravel()
    return nodes, sizes_from_ends(ends, len(nodes)), types
