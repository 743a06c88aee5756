"""gmsh's nodes and elements.

meshio allocates by the highest node number, puts the last node in place of a missing one, and
lacks parametric nodes and incomplete elements. In format 2 it loops over elements in Python.
"""

import re
from dataclasses import dataclass

import meshio
import numpy as np

from ...curved_edges import cell_orders
from ...elements import Elements
from ...errors import MeshError, damaged
from ...indices import Numbering, integers, join, record_starts, spans
from ...meshio_mesh import corner_count
from ...parsing.stream import Stream


def _type_table() -> np.ndarray:
    """The dimension, node count, corner count and order of each element type; 0 if unknown."""
    names = dict(meshio.gmsh.gmsh_to_meshio_type)
    # Incomplete elements of order 3 to 10, whose nodes all lie on the edges.
    triangles, quads = [20, 22, 24, *range(52, 57)], [39, 40, 41, *range(57, 62)]
    names |= {t: f"triangle{3 * k}" for k, t in enumerate(triangles, 3)}
    names |= {t: f"quad{4 * k}" for k, t in enumerate(quads, 3)}
    table = np.zeros((4, max(names) + 2), np.int64)
    for number, name in names.items():
        corners = 1 if name == "vertex" else corner_count(name) or 0
        nodes = int(re.sub(r"\D", "", name) or abs(corners))
        table[:3, number] = 3 if corners < 0 else min(corners - 1, 2), nodes, abs(corners)
    table[3] = cell_orders(table[2], table[1])
    table[3, triangles] = table[3, quads] = range(3, 11)
    return table


_DIMS, _NODES, _CORNERS, _ORDERS = _type_table()


@dataclass
class Listed:
    """Per element its number, type, entity and (format 2) group; and all their node numbers."""

    tags: np.ndarray
    types: np.ndarray
    entities: np.ndarray
    physical: np.ndarray
    nodes: np.ndarray

    def on(self, points: np.ndarray, numbering: Numbering) -> Elements:
        """The elements, with rows of `points` for node numbers."""
        kinds = (table[self.types] for table in (_NODES, _CORNERS, _DIMS, _ORDERS))
        return Elements.of_nodes(points, numbering.required(self.nodes), *kinds)


def nodes_2(stream: Stream) -> tuple[np.ndarray, np.ndarray]:
    """Node numbers (n,) and coordinates (n, 3) in format 2."""
    tags, points = stream.table(int(stream.line()), ("i4" if stream.order else "i8", 1), ("f8", 3))
    stream.finish()
    return tags[:, 0], points


def parametric_nodes_2(stream: Stream) -> tuple[np.ndarray, np.ndarray]:
    """The same, where a dimension, an entity and 0 to 2 parameters follow each node."""
    count = int(stream.line())
    words = stream.rest("u4" if stream.order else "f8")
    real = 2 if stream.order else 1  # words in a real number
    dims = np.roll(words, -1 - 3 * real)
    starts = record_starts(3 + real * (3 + (dims == 1) + 2 * (dims == 2)))
    _check_count(len(starts) - 1, count, "nodes", starts[-1] == len(words))
    points = words[starts[:-1, None] + 1 + np.arange(3 * real)]
    if stream.order:
        points = points.astype(stream.order + "u4").view(stream.order + "f8")
    return integers(words[starts[:-1]]), points


def nodes_4(stream: Stream, version: float, size: str) -> tuple[np.ndarray, np.ndarray]:
    """Node numbers (n,) and coordinates (n, 3) in format 4, where `size` is the dtype of counts."""
    nblocks, total = stream.ints(4 if version > 4 else 2, size)[:2]
    tags, points = [], [np.empty((0, 3))]
    for _ in range(nblocks):
        dim, _, parametric, count = _block_header(stream, version, size)
        width = 3 + dim * bool(parametric)
        if version > 4:
            block = [stream.take(count, size), *stream.table(count, ("f8", width))]
        else:
            block = stream.table(count, ("i4", 1), ("f8", width))
        tags.append(block[0].ravel())
        points.append(block[1][:, :3])
    stream.finish()
    _check_count(sum(map(len, tags)), total, "nodes")
    return join(tags), np.concatenate(points)


def elements_2(stream: Stream) -> Listed:
    """Elements in format 2: a number, labels (group, entity, partitions) and nodes each."""
    count = int(stream.line())
    words = stream.rest("i4" if stream.order else "i8").astype(np.int64, copy=False)
    second, third = np.roll(words, -1), np.roll(words, -2)
    # Text has (number, type, nlabels) before each element, binary (type, n, nlabels) before n.
    types = words if stream.order else second
    nodes = _NODES.take(types, mode="clip")
    lengths = 3 + (second * (1 + third + nodes) if stream.order else third + nodes)
    heads = record_starts(lengths * ((nodes > 0) & (second >= 0) & (third >= 0)))
    heads, end = heads[:-1], heads[-1]
    if end + 2 < len(words):
        _check_type(types[end])
    repeats = second[heads] if stream.order else np.ones_like(heads)
    _check_count(repeats.sum(), count, "elements", end == len(words))
    heads = np.repeat(heads, repeats)
    types, nlabels = types[heads], third[heads]
    if stream.order:
        numbers = heads + 3 + spans(0 * repeats, repeats) * (1 + nlabels + _NODES[types])
        labels = numbers + 1
    else:
        numbers, labels = heads, heads + 3
    physical, entities = (words.take(labels + i, mode="clip") * (nlabels > i) for i in (0, 1))
    nodes = words[spans(labels + nlabels, _NODES[types])]
    return Listed(words[numbers], types, entities, physical, nodes)


def elements_4(stream: Stream, version: float, size: str) -> Listed:
    """Elements in format 4, in blocks of one entity and type."""
    nblocks, total = stream.ints(4 if version > 4 else 2, size)[:2]
    tags, types, entities, nodes = [], [], [], []
    for _ in range(nblocks):
        _, entity, kind, count = _block_header(stream, version, size)
        _check_type(kind)
        width = 1 + int(_NODES[kind])
        rows = stream.take(count * width, size if version > 4 else "i4").reshape(count, width)
        tags.append(rows[:, 0])
        types.append(np.full(count, kind))
        entities.append(np.full(count, entity))
        nodes.append(rows[:, 1:].ravel())
    stream.finish()
    _check_count(sum(map(len, tags)), total, "elements")
    return Listed(join(tags), join(types), join(entities), join([]), join(nodes))


def _block_header(stream: Stream, version: float, size: str) -> tuple[int, int, int, int]:
    first, second, kind = stream.ints(3, "i4")
    dim, entity = (first, second) if version > 4 else (second, first)
    if not 0 <= dim <= 3:
        raise damaged(f"a block has dimension {dim}")
    return dim, entity, kind, stream.ints(1, size)[0]


def _check_type(kind: int) -> None:
    if not _NODES.take(kind, mode="clip"):
        raise MeshError(
            f"gmsh's element type {kind} is not known, or of too high an order. "
            "Save the mesh with Mesh.ElementOrder = 1."
        )


def _check_count(found: int, announced: int, what: str, whole: bool = True) -> None:
    if found != announced or not whole:
        more = "" if whole else " and part of another"
        raise damaged(f"it announces {announced} {what} and holds {found}{more}")
