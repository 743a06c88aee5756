"""Saving as VTU.

meshio's writer has no field data, escapes no names, forgets dtypes and shapes that VTK lacks,
alters the mesh that it is given, and needs a block for each run of polygons of one size.
"""

import base64
import re
import zlib
from collections.abc import Iterator

import numpy as np

from ... import saved_names
from ...errors import MeshError
from ...mesh_data import MeshData
from ...polyhedra import cell_vertices
from .cell_types import POLYGON, POLYHEDRON, QUAD, TRIANGLE

_BLOCK = 2**20  # bytes that are compressed together
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# dtypes that VTK lacks -> the one that holds them exactly.
_STAND_INS = {
    "bool": "uint8",
    "float16": "float32",
    "complex64": "float32",
    "complex128": "float64",
}


def vtu_lines(data: MeshData) -> Iterator[str]:
    """The text of a VTU file whose cells are the mesh's, and nothing else."""
    for name in (*data.boundaries, *data.subdomains, *data.point_data, *data.cell_data):
        if not isinstance(name, str) or not name or _NOT_IN_XML.search(name):
            raise MeshError(f"the name {name!r} cannot be saved. Use text with no control codes.")
    points = np.pad(data.points.T.astype(float), ((0, 0), (0, 3 - len(data.points))))
    cells = _polygons(data) if data.shells is None else _polyhedra(data, data.shells)
    cells = {k: v.astype(np.uint8 if k == "types" else np.int64) for k, v in cells.items()}
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield (
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64" compressor="vtkZLibDataCompressor">'
    )
    yield "<UnstructuredGrid>"
    yield from _section("FieldData", saved_names.field_data(data))
    yield f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{data.ncells}">'
    yield from _section("Points", {"Points": points})
    yield from _section("Cells", cells)
    yield from _section("PointData", data.point_data, _active(data.point_data))
    yield from _section("CellData", data.cell_data, _active(data.cell_data))
    yield "</Piece>\n</UnstructuredGrid>\n</VTKFile>"


def _polyhedra(data: MeshData, shells: np.ndarray) -> dict[str, np.ndarray]:
    """The layout from before VTK 9.4, which every version reads."""
    vertices, sizes = cell_vertices(data.vertices, data.offsets[shells])
    stream = np.insert(data.vertices, data.offsets[:-1], np.diff(data.offsets))
    heads = data.offsets[shells] + shells
    return {
        "connectivity": vertices,
        "offsets": np.cumsum(sizes),
        "types": np.full(len(sizes), POLYHEDRON),
        "faces": np.insert(stream, heads[:-1], np.diff(shells)),
        "faceoffsets": (heads + np.arange(len(heads)))[1:],
    }


def _polygons(data: MeshData) -> dict[str, np.ndarray]:
    sizes = np.diff(data.offsets)
    types = np.where(sizes == 3, TRIANGLE, POLYGON)
    # VTK draws its quadrilateral rightly only if it is convex.
    quads = np.flatnonzero(sizes == 4)
    corners = data.points[:2, data.vertices[data.offsets[quads, None] + np.arange(4)]]
    dx, dy = np.roll(corners, -1, axis=2) - corners
    turns = dx * np.roll(dy, -1, axis=1) - dy * np.roll(dx, -1, axis=1)
    types[quads[(turns > 0).all(axis=1)]] = QUAD
    return {"connectivity": data.vertices, "offsets": data.offsets[1:], "types": types}


def _active(arrays: dict[str, np.ndarray]) -> str:
    """Attributes that make ParaView offer the first scalar and the first vector by itself."""
    attributes = ""
    for role, shape in (("Scalars", ()), ("Vectors", (3,))):
        for name, values in arrays.items():
            if np.shape(values)[1:] == shape and not np.iscomplexobj(values):
                attributes += f" {role}={_quoted(name)}"
                break
    return attributes


def _section(tag: str, arrays: dict[str, np.ndarray], attributes: str = "") -> Iterator[str]:
    yield f"<{tag}{attributes}>"
    yield from (_data_array(name, values) for name, values in arrays.items())
    yield f"</{tag}>"


def _data_array(name: str, given: np.ndarray) -> str:
    values = np.asarray(given)
    stored = _storable(name, given)
    kind = {"i": "Int", "u": "UInt", "f": "Float"}[stored.dtype.kind]
    attributes = f'type="{kind}{8 * stored.itemsize}" Name={_quoted(name)}'
    attributes += f' NumberOfTuples="{len(stored)}"'
    if stored.shape[1] > 1:
        attributes += f' NumberOfComponents="{stored.shape[1]}"'
    if values.dtype.name in _STAND_INS or values.ndim > 2 or values.shape[1:] == (1,):
        shape = " ".join(map(str, values.shape))
        attributes += f' numpy_dtype="{values.dtype.name}" numpy_shape="{shape}"'
    # As text, the version can be read by eye, and meshio can read an empty array.
    if name == saved_names.VERSION_KEY or not stored.size:
        text = " ".join(map(str, stored.ravel()))
        return f'<DataArray {attributes} format="ascii">\n{text}\n</DataArray>'
    return f'<DataArray {attributes} format="binary">\n{_encoded(stored.tobytes())}\n</DataArray>'


def _storable(name: str, given: np.ndarray) -> np.ndarray:
    """The values as (rows, components), little-endian, in a dtype that VTK has."""
    values = np.asarray(given)
    dtype = np.dtype(_STAND_INS.get(values.dtype.name, values.dtype))
    width = int(np.prod(values.shape[1:]))
    if dtype.kind not in "iuf" or dtype.itemsize > 8 or not width:
        raise MeshError(
            f"the data {name!r}, of dtype {values.dtype} and shape {values.shape}, cannot be "
            "saved. Give booleans or numbers, in at most double precision."
        )
    if np.ma.is_masked(given):
        raise MeshError(f"the mask of the data {name!r} would be lost. Use .filled(np.nan).")
    values = values.reshape(len(values), width)
    if np.iscomplexobj(values):
        values = np.stack([values.real, values.imag], axis=2).reshape(len(values), 2 * width)
    return values.astype(dtype.newbyteorder("<"), copy=False)


def _encoded(raw: bytes) -> str:
    blocks = [zlib.compress(raw[i : i + _BLOCK], 1) for i in range(0, len(raw), _BLOCK)]
    header = np.array([len(blocks), _BLOCK, len(raw) % _BLOCK, *map(len, blocks)], "<u8")
    return (base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))).decode()


def _quoted(name: str) -> str:
    return '"' + re.sub('[&<>"\n\r\t]', lambda sign: f"&#{ord(sign[0])};", name) + '"'
