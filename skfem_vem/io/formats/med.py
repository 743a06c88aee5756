"""Salome's MED, in HDF5. meshio decodes the values of its fields.

Its reader lacks polygons and nine-node quadrilaterals, and fails on a family without a group and
on a field that only some types of cell have.
"""

import string
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from meshio.med._med import _read_cell_data, _read_nodal_data

from ..elements import Elements, Groups, scattered
from ..errors import MeshError, damaged, unknown_cells
from ..groups import with_converted_groups
from ..indices import join, rows_by_value
from ..parsing.file import File
from ..parsing.hdf5 import Node, open_hdf5, values_of
from ..parsing.text import name_in
from ..solid_shapes import HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE

_CORNERS = {"PO1": 1, "SE2": 2, "SE3": 2, "SE4": 2, "TR3": 3, "TR6": 3, "TR7": 3}
_CORNERS |= {"QU4": 4, "QU8": 4, "QU9": 4, "TE4": TETRAHEDRON, "T10": TETRAHEDRON}
_CORNERS |= {"PY5": PYRAMID, "P13": PYRAMID, "PE6": WEDGE, "P15": WEDGE, "P18": WEDGE}
_CORNERS |= dict.fromkeys(["HE8", "H20", "H27"], HEXAHEDRON)
_POLYGONS = {"POG": 1, "PO2": 2}  # nodes for each corner


def read(file: File) -> Elements:
    """The one mesh of a file, with its groups and fields."""
    with open_hdf5(file.path) as root:
        names = list(root["ENS_MAA"])
        if len(names) != 1:
            raise MeshError(f"it holds the meshes {names}. Export one of them alone.")
        whole = root["ENS_MAA"][names[0]]
        mesh = whole if "NOE" in whole else whole[min(whole)]  # its first step
        points = values_of(mesh["NOE/COO"]).reshape(int(whole.attrs["ESP"]), -1).T
        blocks = {kind: _block(kind, node) for kind, node in mesh.get("MAI", {}).items()}
        parts = (join([block[i] for block in blocks.values()]) for i in range(4))
        nodes, counts, sizes, tags = parts
        elements = Elements.of_nodes(points, nodes - 1, counts, sizes)
        families = mesh.get("FAS") or root.get(f"FAS/{names[0]}", {})
        if any("FAM" in node for node in mesh.get("MAI", {}).values()):
            elements.cell_data["cell_tags"] = tags
        elements.groups = _groups(families.get("ELEME", {}), tags)
        if "FAM" in mesh["NOE"]:
            tags = elements.point_data["point_tags"] = values_of(mesh["NOE/FAM"])
            for name, rows in _groups(families.get("NOEUD", {}), tags):
                elements.mark_points(name, rows)
        ends = np.cumsum([len(block[1]) for block in blocks.values()], dtype=np.int64)
        places = dict(zip(blocks, np.split(np.arange(len(sizes)), ends), strict=False))
        _add_fields(elements, root, places)
    return with_converted_groups(elements)


def _block(kind: str, node: Node) -> tuple[np.ndarray, ...]:
    """The nodes of one type's elements; and each one's node count, corner count and family."""
    if kind in _POLYGONS:
        nodes, counts = values_of(node["NOD"]), np.diff(values_of(node["INN"]))
        sizes = counts // _POLYGONS[kind]
    elif kind in _CORNERS:
        table = values_of(node["NOD"]).reshape(int(kind.lstrip(string.ascii_uppercase)), -1).T
        nodes, counts = table.ravel(), np.full(len(table), table.shape[1])
        sizes = np.full(len(table), _CORNERS[kind])
    else:
        raise unknown_cells(kind)
    tags = values_of(node["FAM"]) if "FAM" in node else 0 * counts
    if counts.sum() != len(nodes) or (counts < 0).any() or len(tags) != len(counts):
        raise damaged(f"the arrays of its {kind} cells do not fit together")
    return nodes, counts, sizes, tags


def _groups(families: Node, tags: np.ndarray) -> Groups:
    """A family is the elements of one tag, and lists the groups that they are all in."""
    members, groups = dict(rows_by_value(tags)), defaultdict(list)
    for family in families.values():
        if "GRO" in family and (tag := int(family.attrs["NUM"])) in members:
            for name in values_of(family["GRO/NOM"]):
                groups[name_in(name)].append(members[tag])
    return [(name, join(parts)) for name, parts in groups.items()]


def _add_fields(elements: Elements, root: Node, rows: dict[str, np.ndarray]) -> None:
    profiles = root.get("PROFILS")
    for name, step in _steps(root):
        parts = []
        for support, node in step.items():
            if support == "NOE":
                elements.point_data[name] = _read_nodal_data(step, profiles)
            elif (kind := support.partition(".")[2]) in rows:
                parts.append((rows[kind], _read_cell_data(node, profiles)))
        if len({values.shape[1:] for _, values in parts}) == 1:  # types may differ in Gauss points
            elements.cell_data[name] = scattered(len(elements.sizes), parts)


def _steps(root: Node) -> Iterator[tuple[str, Node]]:
    """Each time step of each field, named as meshio names it."""
    for name, steps in root.get("CHA", {}).items():
        for i, step in enumerate(steps[key] for key in sorted(steps)):
            yield name if len(steps) == 1 else f"{name}[{i}] - {step.attrs['PDT']:g}", step
