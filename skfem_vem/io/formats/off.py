"""OFF text, in which meshio reads only triangles."""

import numpy as np

from ..elements import Elements
from ..errors import MeshError, damaged
from ..indices import counted_lists
from ..parsing.file import File
from ..parsing.stream import Stream
from ..parsing.text import filled_lines, numbers, without_comments


def read(file: File) -> Elements:
    """One point or face on each line; colours and normals that follow are passed over."""
    stream = Stream(without_comments(file.content))
    header = stream.match(rb"\s*(?:(?:ST)?C?N?OFF\s*)?(\d+)\s+(\d+)\b[ \t\d\r]*\n")
    if not header:
        raise MeshError("it does not begin as a 3-D OFF text file does. Export it as ASCII OFF.")
    npoints, nfaces = int(header[1]), int(header[2])
    lines = filled_lines(stream.content[stream.position :])
    if len(lines) != npoints + nfaces:
        raise damaged(f"it announces {npoints} points and {nfaces} faces in {len(lines)} lines")
    points = numbers(b" ".join(lines[:npoints])).reshape(npoints, -1)[:, :3]
    faces = (line.split() for line in lines[npoints:])
    values = numbers(b" ".join(b" ".join(words[: 1 + int(words[0])]) for words in faces), np.int64)
    return Elements.of_polygons(points, *counted_lists(values, nfaces))
