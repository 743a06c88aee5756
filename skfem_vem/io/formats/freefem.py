"""FreeFEM's own .msh, which meshio lacks."""

import numpy as np

from ..elements import Elements
from ..groups import numbered_groups
from ..parsing.file import File
from ..parsing.stream import Stream


def read(file: File) -> Elements:
    """Three counts; then points, triangles and boundary edges, each followed by its label."""
    stream = Stream(file.content)
    npoints, ntriangles, nedges = stream.ints(3, "i8")
    points, _ = stream.table(npoints, ("f8", 2), ("f8", 1))
    triangles, regions = stream.table(ntriangles, ("i8", 3), ("i8", 1))
    edges, labels = stream.table(nedges, ("i8", 2), ("i8", 1))
    stream.finish()
    elements = Elements.of_blocks(points, [(3, triangles - 1), (2, edges - 1)])
    elements.groups = numbered_groups(elements.dims, np.append(regions, labels), {})
    return elements
