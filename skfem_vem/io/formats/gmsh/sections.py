"""gmsh's sections, groups and data, in formats 2.2, 4.0 and 4.1.

meshio fails on 4.0, on SaveAll, on partitions and on names that are not UTF-8. It loses the
reversed curves of a group, keeps one of a curve and a surface group that share a name, takes
data in file order whatever its node numbers, and only warns when a section never ends.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...elements import Arrays, Elements, scattered
from ...errors import MeshError, damaged
from ...groups import Names, with_physical_groups
from ...indices import Numbering, rows_by_value
from ...parsing.file import File
from ...parsing.stream import Stream
from ...parsing.text import decode, filled_lines
from . import listings

Sections = dict[str, list[bytes]]


@dataclass(frozen=True)
class _Format:
    version: float
    order: str  # as in Stream
    size: str  # the dtype of counts


def read(file: File) -> Elements:
    """The elements, physical groups and data of a .msh file."""
    sections = _sections(file.content)
    form = _format(sections["MeshFormat"][0])
    names = _physical_names(sections["PhysicalNames"])
    node_tags, points = _nodes(sections, form)
    nodes = Numbering(node_tags)
    stream = Stream(_only(sections, "Elements"), form.order)
    if form.version < 4:
        listed = listings.elements_2(stream)
    else:
        listed = listings.elements_4(stream, form.version, form.size)
    elements = listed.on(points, nodes)
    elements.point_data = _data(sections["NodeData"], form, nodes)
    if sections["ElementData"]:
        elements.cell_data = _data(sections["ElementData"], form, Numbering(listed.tags))
    if form.version < 4:
        return with_physical_groups(elements, listed.physical, listed.entities, names)
    physical = _physical_tags(sections, form)
    for key, rows in rows_by_value(4 * listed.entities + elements.dims):
        entity, dim = divmod(key, 4)
        for tag in physical.get((dim, entity), []):
            elements.groups.append((names.get((dim, tag), str(tag)), rows))
    return elements


def _sections(content: bytes) -> Sections:
    if b"$MeshFormat" not in content:
        raise MeshError(
            "it is not a gmsh mesh of format 2 or 4, having no $MeshFormat. "
            "Save it from gmsh with Mesh.MshFileVersion = 4.1."
        )
    sections: Sections = defaultdict(list)
    stream = Stream(content)
    while line := stream.line():
        if line.startswith("$"):
            closing = b"$End" + line[1:].encode()
            end = content.find(closing, stream.position)
            if end < 0:
                raise damaged(f"the section {line[:30]!r} never ends")
            sections[line[1:]].append(content[stream.position : end])
            stream.position = end + len(closing)
    return sections


def _only(sections: Sections, name: str) -> bytes:
    if not sections[name]:
        raise MeshError(
            f"there are no cells: it has no ${name} section, so it is cut off or was saved "
            "before meshing. Generate the mesh and save it again."
        )
    if len(sections[name]) > 1:
        raise MeshError(f"it has several ${name} sections. Open it in gmsh and save it again.")
    return sections[name][0]


def _format(section: bytes) -> _Format:
    stream = Stream(section)
    version, binary, size = stream.line().split()
    if not (2 <= float(version) < 3 or float(version) in (4, 4.1)):
        raise MeshError(
            f"gmsh's format {version} is not supported. Save it with Mesh.MshFileVersion = 4.1."
        )
    if binary == "0":
        return _Format(float(version), "", "i8")
    order = "<" if section[stream.position] == 1 else ">"
    return _Format(float(version), order, {"4": "u4", "8": "i8"}[size])


def _physical_names(sections: list[bytes]) -> Names:
    names = {}
    for section in sections:
        count, *lines = filled_lines(section)
        if int(count) != len(lines):
            raise damaged(f"$PhysicalNames announces {int(count)} names and has {len(lines)}")
        for line in lines:
            dim, tag, quoted = decode(line).strip().split(maxsplit=2)
            if name := quoted.removeprefix('"').removesuffix('"'):
                names[int(dim), abs(int(tag))] = name
    return names


def _nodes(sections: Sections, form: _Format) -> tuple[np.ndarray, np.ndarray]:
    if sections["ParametricNodes"]:
        return listings.parametric_nodes_2(Stream(_only(sections, "ParametricNodes"), form.order))
    stream = Stream(_only(sections, "Nodes"), form.order)
    if form.version < 4:
        return listings.nodes_2(stream)
    return listings.nodes_4(stream, form.version, form.size)


def _physical_tags(sections: Sections, form: _Format) -> dict[tuple[int, int], list[int]]:
    """The groups of each (dimension, entity)."""
    physical: dict[tuple[int, int], list[int]] = {}
    for kind in ("Entities", "PartitionedEntities"):
        for section in sections[kind]:
            physical |= _entities(Stream(section, form.order), form, kind != "Entities")
    return physical


def _entities(stream: Stream, form: _Format, partitioned: bool) -> dict[tuple[int, int], list[int]]:
    def counted(width: int = 1) -> list[int]:
        return stream.ints(width * stream.ints(1, form.size)[0], "i4")

    if partitioned:
        stream.take(1, form.size)  # the number of partitions
        counted(2)  # ghost entities
    physical = {}
    for dim, count in enumerate(stream.ints(4, form.size)):
        for _ in range(count):
            (entity,), parent_dim = stream.ints(1, "i4"), dim
            if partitioned:
                parent_dim, _ = stream.ints(2, "i4")
                counted()  # its partitions
            stream.take(3 if dim == 0 and form.version > 4 else 6, "f8")  # a bounding box
            tags = [abs(tag) for tag in counted() if tag]  # the sign is an orientation
            # A cut between partitions may carry the groups of the surface that it cuts.
            physical[dim, entity] = tags if parent_dim == dim else []
            if dim > 0:
                counted()  # the entities that bound it
    stream.finish()
    return physical


def _data(sections: list[bytes], form: _Format, owners: Numbering) -> Arrays:
    """Views by name: the last time step of each, NaN where it gives no value."""
    # A step comes in several sections if the mesh is partitioned.
    views: dict[str, dict[tuple[float, ...], list[tuple[np.ndarray, np.ndarray]]]] = {}
    for section in sections:
        if not form.order and b"np." in section:  # as meshio writes numbers under NumPy 2
            section = re.sub(rb"np\.\w+\(([^()]*)\)", rb"\1", section)
        stream = Stream(section, form.order)
        strings, times, counts = (_header_lines(stream) for _ in range(3))
        name = strings[0].removeprefix('"').removesuffix('"') if strings else "data"
        width, count = int(counts[1]), int(counts[2])
        if not 1 <= width <= 9:
            raise damaged(f"the data {name!r} announces {width} components")
        tags, values = stream.table(count, ("i4" if form.order else "i8", 1), ("f8", width))
        stream.finish()
        rows, values = owners.rows(tags[:, 0]), values[:, 0] if width == 1 else values
        step = (int(counts[0]), *map(float, times[:1]), width)
        parts = views.setdefault(name, {}).setdefault(step, [])
        parts.append((rows[rows >= 0], values[rows >= 0]))
    return {name: scattered(len(owners.order), steps[max(steps)]) for name, steps in views.items()}


def _header_lines(stream: Stream) -> list[str]:
    count = int(stream.line())
    if count > len(stream.content) // 2:
        raise damaged(f"a data section announces {count} header lines")
    return [stream.line() for _ in range(count)]
