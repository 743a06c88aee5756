"""Text formats that list points and then faces: OBJ, OFF and FVCA's .typ2.

In OBJ, meshio fails on shared normals, misreads negative indices and drops the groups' names.
In OFF it reads only triangles. It lacks .typ2.
"""

import re
from collections import defaultdict

import numpy as np

from .data import MeshError
from .elements import Elements
from .stream import Stream, counted_lists, damaged, decode, numbers, without_comments


def read_obj(content: bytes) -> Elements:
    """Faces and lines, in the groups that `g` and `o` name."""
    points: list[bytes] = []
    sizes: list[int] = []
    corners, dims, known = [], [], []
    current: dict[bytes, list[bytes]] = {b"g": [], b"o": []}
    groups = defaultdict(list)
    for line in re.sub(rb"(?<!\S)#[^\n]*|\\\r?\n", b" ", content).splitlines():
        keyword, *words = line.split() or [b""]
        if keyword == b"v":
            if len(words) < 2:
                raise damaged(f"point {len(points) + 1} lacks coordinates")
            points.append(b" ".join([*words, b"0"][:3]))
        elif keyword in (b"f", b"l"):
            for name in current[b"g"] + current[b"o"]:
                groups[name].append(len(sizes))
            corners += words
            sizes.append(len(words))
            dims.append(2 if keyword == b"f" else 1)
            known.append(len(points))
        elif keyword in current:
            current[keyword] = [b" ".join(words)] if keyword == b"o" and words else words
    indices = numbers(re.sub(rb"/\S*", b"", b" ".join(corners)), np.int64)
    counts = np.array(sizes, np.int64)
    # A negative index counts back from the last point so far.
    indices += np.where(indices < 0, np.repeat(np.array(known, np.int64), counts), -1)
    named = [(decode(name), np.array(rows)) for name, rows in groups.items()]
    return Elements(
        numbers(b" ".join(points)).reshape(-1, 3), indices, counts, np.array(dims), named
    )


def read_off(content: bytes) -> Elements:
    """One point or face on each line; colours and normals that follow are passed over."""
    stream = Stream(without_comments(content))
    header = stream.match(rb"\s*(?:(?:ST)?C?N?OFF)?\s*(\d+)\s+(\d+)[ \t\d\r]*\n")
    if not header:
        raise MeshError("it does not begin as a 3-D OFF text file does. Export it as ASCII OFF.")
    npoints, nfaces = int(header[1]), int(header[2])
    lines = [line for line in stream.content[stream.position :].splitlines() if line.strip()]
    if len(lines) != npoints + nfaces:
        raise damaged(f"it announces {npoints} points and {nfaces} faces in {len(lines)} lines")
    points = numbers(b" ".join(lines[:npoints])).reshape(npoints, -1)[:, :3]
    faces = (line.split() for line in lines[npoints:])
    values = numbers(b" ".join(b" ".join(words[: 1 + int(words[0])]) for words in faces), np.int64)
    return Elements.of_polygons(points, *counted_lists(values, nfaces))


def read_typ2(content: bytes) -> Elements:
    """Vertices, then cells as counted lists from 1. Later sections repeat what these imply."""
    text = re.sub(rb"(?<=[\d.])d(?=[-+]?\d)", b"e", without_comments(content).lower())  # Fortran
    _, *parts = re.split(rb"(?m)^[ \t]*([a-z][a-z ]{3,})", text)
    sections = {name.strip(): body for name, body in zip(parts[::2], parts[1::2], strict=True)}
    body = sections.get(b"cells") or sections.get(b"control volumes")
    if b"vertices" not in sections or body is None:
        raise damaged("it lacks the section 'Vertices' or 'cells'")
    vertices, cells = Stream(sections[b"vertices"]), numbers(body, np.int64)
    (points,) = vertices.table(vertices.ints(1, "i8")[0], ("f8", 2))
    vertices.finish()
    corners, sizes = counted_lists(cells[1:], cells[0])
    return Elements.of_polygons(points, corners - 1, sizes)
