"""XDMF with its numbers in the XML.

meshio lacks polygons there, and wants h5py even for a file that has no HDF5 part.
"""

from xml.etree.ElementTree import Element

import numpy as np

from .data import MeshError
from .elements import Elements
from .stream import damaged, integers, numbers, record_starts, spans
from .vtk_xml import parse_xml

# Topology -> its code in a Mixed list, dimension, nodes and corners; 0 where the file tells.
_TOPOLOGIES = {
    "polyvertex": (1, 0, 0, 0),
    "polyline": (2, 1, 0, 0),
    "polygon": (3, 2, 0, 0),
    "triangle": (4, 2, 3, 3),
    "quadrilateral": (5, 2, 4, 4),
    "edge_3": (34, 1, 3, 2),
    "quadrilateral_9": (35, 2, 9, 4),
    "triangle_6": (36, 2, 6, 3),
    "quadrilateral_8": (37, 2, 8, 4),
}
_DIMS, _NODES, _CORNERS = np.full((3, 39), -1)
for _code, *_entry in _TOPOLOGIES.values():
    _DIMS[_code], _NODES[_code], _CORNERS[_code] = _entry


def is_inline(content: bytes) -> bool:
    """Whether the file has one grid and refers to nothing outside its own arrays."""
    root = parse_xml(content)
    items = [(item.get("Format", "XML"), item.get("Reference")) for item in root.iter("DataItem")]
    return len(root.findall(".//Grid")) == 1 and set(items) == {("XML", None)}


def read(content: bytes) -> Elements:
    """The cells and attributes of the one grid."""
    (grid,) = parse_xml(content).iter("Grid")
    (geometry,), (topology,) = grid.findall("Geometry"), grid.findall("Topology")
    width = {"XY": 2, "XYZ": 3}[geometry.get("GeometryType") or geometry.get("Type", "XYZ")]
    elements = _cells(_values(geometry).reshape(-1, width), topology)
    for attribute in grid.iterfind("Attribute"):
        data = {"Node": elements.point_data, "Cell": elements.cell_data}
        data.get(attribute.get("Center", "Node"), {})[attribute.attrib["Name"]] = _values(attribute)
    return elements


def _values(parent: Element) -> np.ndarray:
    (item,) = parent.findall("DataItem")
    real = (item.get("DataType") or item.get("NumberType", "Float")) == "Float"
    values = numbers((item.text or "").encode(), float if real else np.int64)
    return values.reshape([int(length) for length in item.attrib["Dimensions"].split()])


def _cells(points: np.ndarray, topology: Element) -> Elements:
    name = topology.get("TopologyType") or topology.attrib["Type"]
    table = integers(_values(topology))
    words = table.ravel()
    if name.lower() == "mixed":
        nodes = _NODES.take(words, mode="clip")
        lengths = np.where(nodes == 0, 2 + np.roll(words, -1).clip(0), 1 + nodes)
        starts = record_starts(lengths)
        if starts[-1] != len(words):
            raise damaged(f"cell {len(starts) - 1} is incomplete, or not a line or polygon")
        codes, ends = words[starts[:-1]], starts[1:]
        starts = starts[:-1] + 1 + (_NODES[codes] == 0)
        sizes = ends - starts
    elif name.lower() in _TOPOLOGIES:
        code, _, size, _ = _TOPOLOGIES[name.lower()]
        size = size or int(topology.get("NodesPerElement") or table.shape[-1])
        starts = size * np.arange(len(words.reshape(-1, size)))
        codes, sizes = np.full(len(starts), code), np.full(len(starts), size)
    else:
        raise MeshError(f"its cells are of type {name}, not 2-D. Save a plane mesh.")
    if int(topology.get("NumberOfElements", len(sizes))) != len(sizes):
        raise damaged(f"it holds {len(sizes)} cells, not the number that it announces")
    sizes = np.where(_CORNERS[codes] > 0, _CORNERS[codes], sizes)
    return Elements(points, words[spans(starts, sizes)], sizes, _DIMS[codes])
