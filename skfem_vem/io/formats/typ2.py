"""The .typ2 files of the FVCA benchmarks, which meshio lacks."""

import re

import numpy as np

from ..elements import Elements
from ..errors import damaged
from ..indices import counted_lists
from ..parsing.file import File
from ..parsing.stream import Stream
from ..parsing.text import numbers, without_comments, without_fortran_exponents


def read(file: File) -> Elements:
    """Vertices, then cells as counted lists from 1. Later sections repeat what these imply."""
    text = without_fortran_exponents(without_comments(file.content).lower())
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
