"""Wavefront OBJ.

meshio fails on shared normals, misreads negative indices and drops the groups' names.
"""

import re
from collections import defaultdict

import numpy as np

from ..curved_edges import corner_counts
from ..elements import Elements
from ..errors import damaged
from ..parsing.file import File
from ..parsing.text import decode, numbers


def read(file: File) -> Elements:
    """Faces and lines, in the groups that `g` and `o` name."""
    points: list[bytes] = []
    sizes: list[int] = []
    corners, dims, known = [], [], []
    current: dict[bytes, list[bytes]] = {b"g": [], b"o": []}
    groups = defaultdict(list)
    for line in re.sub(rb"(?<!\S)#[^\n]*|\\\r?\n", b" ", file.content).splitlines():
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
    coordinates = numbers(b" ".join(points)).reshape(-1, 3)
    # gmsh lists all the nodes of a second-order cell as one face.
    ncorners = corner_counts(coordinates, indices, counts)
    elements = Elements.of_nodes(coordinates, indices, counts, ncorners, np.array(dims))
    elements.groups = named
    return elements
