"""From XDMF's grids to one list of elements."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from ...elements import Elements, joined, scattered
from ...errors import MeshError, damaged, unknown_cells
from ...groups import with_converted_groups
from ...indices import integers, join, record_starts, rows_by_value, spans
from ...parsing.file import File
from ...parsing.text import parse_xml
from .items import Document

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
    "tetrahedron": (6, 3, 4, 4),
    "pyramid": (7, 3, 5, 5),
    "wedge": (8, 3, 6, 6),
    "hexahedron": (9, 3, 8, 8),
    "tetrahedron_10": (38, 3, 10, 4),
    "pyramid_13": (39, 3, 13, 5),
    "wedge_15": (40, 3, 15, 6),
    "wedge_18": (41, 3, 18, 6),
    "hexahedron_20": (48, 3, 20, 8),
    "hexahedron_27": (50, 3, 27, 8),
}
_DIMS, _NODES, _CORNERS = np.full((3, 52), -1)
for _code, *_entry in _TOPOLOGIES.values():
    _DIMS[_code], _NODES[_code], _CORNERS[_code] = _entry


def read(file: File) -> Elements:
    """Grids on the same points are one mesh with its tags and data; others are its pieces."""
    document = Document(file)
    layers: dict[bytes, list[tuple[Elements, bool]]] = defaultdict(list)
    seen: set[Element] = set()
    for domain in document.children(document.top[0], "Domain"):
        for grid in _uniform_grids(document, domain, seen):
            layer = _grid(document, grid)
            layers[layer.points.tobytes()].append((layer, grid.find("Time") is not None))
    pieces = [_merged(*zip(*same_points, strict=True)) for same_points in layers.values()]
    return with_converted_groups(joined(pieces))


def _uniform_grids(document: Document, parent: Element, seen: set[Element]) -> Iterator[Element]:
    """Those under a parent, each once; of a time series, the last step."""
    grids = document.children(parent, "Grid")
    for grid in grids[-1:] if parent.get("CollectionType", "").lower() == "temporal" else grids:
        if grid not in seen:
            seen.add(grid)
            if grid.get("GridType", "").lower() in ("collection", "tree"):
                yield from _uniform_grids(document, grid, seen)
            else:
                yield grid


def _grid(document: Document, grid: Element) -> Elements:
    # A pointer may select the geometry of every grid; it then means the first.
    geometries, topologies = (document.children(grid, tag) for tag in ("Geometry", "Topology"))
    if not geometries or not topologies:
        raise damaged("a grid lacks its Geometry or its Topology")
    elements = _cells(document, topologies[0], geometries[0])
    owners = {
        "node": (elements.point_data, len(elements.points)),
        "cell": (elements.cell_data, len(elements.sizes)),
    }
    for attribute in document.children(grid, "Attribute"):
        center = attribute.get("Center", "Node").lower()
        if center in owners and "ElementFamily" not in attribute.attrib:
            (data, count), values = owners[center], document.array(attribute)
            data[attribute.attrib["Name"]] = (
                values if len(values) == count else values.reshape(count, -1)
            )
    for group in document.children(grid, "Set"):
        kind, name = (
            (group.get("SetType") or group.get("Type", "")).lower(),
            group.get("Name", "set"),
        )
        _add_set(
            elements, kind, name, [*map(document.values, document.children(group, "DataItem"))]
        )
    for note in document.children(grid, "Information"):  # where meshio kept gmsh's names
        if "<map " in (text := note.text or ""):
            for entry in parse_xml(text.encode()):
                pair = [int(entry.text or 0), int(entry.attrib["dim"])]
                elements.field_data[entry.attrib["key"]] = np.array(pair)
    return elements


def _add_set(elements: Elements, kind: str, name: str, arrays: list[np.ndarray]) -> None:
    """Indices of points or cells; or of cells, and then of one edge of each."""
    rows, *more = (integers(values.ravel()) for values in arrays)
    if kind == "node":
        elements.mark_points(name, rows)
    elif ((rows < 0) | (rows >= len(elements.sizes))).any():
        raise damaged(f"the group {name!r} has an index out of range")
    elif kind == "cell":
        elements.groups.append((name, rows))
    elif more and elements.cell_dim == 2:
        elements.named_sides.append((name, elements.sides(rows, more[-1])))
    else:
        raise MeshError(
            f"its set {name!r} does not say which facets it lists. Save them as a grid."
        )


def _points(document: Document, geometry: Element) -> np.ndarray:
    kind = (geometry.get("GeometryType") or geometry.get("Type", "XYZ")).upper()
    if kind in ("XY", "XYZ"):
        return document.array(geometry).reshape(-1, len(kind)).astype(float)
    if kind in ("X_Y", "X_Y_Z"):
        axes = [document.values(item).ravel() for item in document.children(geometry, "DataItem")]
        return np.column_stack(axes).astype(float)
    raise MeshError(f"its geometry is of type {kind}, not a list of points. Save it as .vtu.")


def _cells(document: Document, topology: Element, geometry: Element) -> Elements:
    given = topology.get("TopologyType") or topology.attrib["Type"]
    name = given.lower().replace("tri_", "triangle_").replace("quad_", "quadrilateral_")
    name = name.replace("tet_", "tetrahedron_").replace("hex_", "hexahedron_")
    if name != "mixed" and name not in _TOPOLOGIES:
        raise unknown_cells(given)
    table = integers(document.array(topology))
    words = table.ravel()
    if name == "mixed":
        nodes = _NODES.take(words, mode="clip")
        lengths = np.where(nodes == 0, 2 + np.roll(words, -1).clip(0), 1 + nodes)
        starts = record_starts(lengths)
        if starts[-1] != len(words):
            raise damaged(f"cell {len(starts) - 1} is incomplete, or of an unknown type")
        codes, ends = words[starts[:-1]], starts[1:]
        starts = starts[:-1] + 1 + (_NODES[codes] == 0)
        counts = ends - starts
        words = words[spans(starts, counts)]
    else:
        code, dim, count, _ = _TOPOLOGIES[name]
        usual = table.shape[-1] if table.ndim > 1 or dim == 2 else dim + 1
        count = count or int(topology.get("NodesPerElement") or usual)
        codes, counts = (np.full(len(words.reshape(-1, count)), value) for value in (code, count))
    if int(topology.get("NumberOfElements", len(counts))) != len(counts):
        raise damaged(f"it holds {len(counts)} cells, not the number that it announces")
    sizes = np.where(_CORNERS[codes] > 0, _CORNERS[codes], counts)
    words = words - int(topology.get("BaseOffset", 0))
    return Elements.of_nodes(_points(document, geometry), words, counts, sizes, _DIMS[codes])


def _merged(layers: Sequence[Elements], are_timed: Sequence[bool]) -> Elements:
    """Grids on the same points, with each element once.

    Whole numbers on a grid that has no time, and only facets or cells listed before, are tags.
    """
    if len(layers) == 1 and (layers[0].dims >= 2).any():
        return layers[0]
    lists = ([getattr(layer, key) for layer in layers] for key in ("corners", "sizes", "dims"))
    corners, sizes, dims = map(join, lists)
    listed = Elements(layers[0].points, corners, sizes, dims)
    first = listed.first_alike()
    is_new = first == np.arange(len(first))
    whole, index = listed.pick(np.flatnonzero(is_new)), (np.cumsum(is_new) - 1)[first]
    data, tags, end = defaultdict(list), [], 0
    for layer, timed in zip(layers, are_timed, strict=True):
        own, end = slice(end, end + len(layer.sizes)), end + len(layer.sizes)
        rows, has_cells = index[own], bool((layer.dims == listed.cell_dim).any())
        whole.point_data |= layer.point_data
        whole.paths += layer.paths
        whole.named_sides += layer.named_sides
        whole.groups += [(name, rows[members]) for name, members in layer.groups]
        may_tag = not timed and not (has_cells and is_new[own].any())
        for name, values in layer.cell_data.items():
            if has_cells:
                data[name].append((rows, values))
            if may_tag and values.dtype.kind in "iu" and values.size == len(rows):
                tags.append((has_cells, name, rows, values.ravel()))
    whole.cell_data = {name: scattered(len(whole.sizes), parts) for name, parts in data.items()}
    arrays = Counter(kind for kind, _ in {tag[:2] for tag in tags})
    for kind, name, rows, values in tags:
        prefix = f"{name}:" if arrays[kind] > 1 else ""  # or their numbers could clash
        whole.groups += [(f"{prefix}{n}", rows[some]) for n, some in rows_by_value(values)]
    return whole
