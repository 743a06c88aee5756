"""A mesh as plain arrays."""

from dataclasses import dataclass, field

import numpy as np

#: The start of the names of boundaries that are periodic sides.
JOINED = "skfem_vem:periodic:"


def joined_names(number: int) -> tuple[str, str]:
    """The names of the two sides of a periodic pair; pairs count from 0."""
    return f"{JOINED}{number}:from", f"{JOINED}{number}:to"


@dataclass
class MeshData:
    """What a mesh file holds, before any geometric repair or check.

    Attributes
    ----------
    points
        Coordinates, (2 or 3, npoints).
    vertices
        The point at each corner, cell after cell, (ncorners,).
    offsets
        Cell c is ``vertices[offsets[c]:offsets[c + 1]]``, (ncells + 1,).
    boundaries
        Name -> the two end points of each edge, (2, nedges). Periodic sides are among them, under
        their `joined_names`.
    subdomains
        Name -> cell indices.
    point_data, cell_data
        Name -> array whose first axis runs over the points, or the cells.
    edge_nodes
        Order k -> the points along each edge of the cells of that order, from one end through
        the inner nodes to the other, (k + 1, nedges). An edge comes once, in either direction.
    frame
        The lower and the upper corner of the image that the mesh was made from, (2, 2).
    shells
        Only in a solid mesh, where `vertices` and `offsets` list faces: cell c has the faces from
        ``shells[c]`` to ``shells[c + 1]``. A boundary is then (2, nfaces): one of these faces, or
        -1 if no cell has the named one, and 1 if the named one runs the other way round.
    """

    points: np.ndarray
    vertices: np.ndarray
    offsets: np.ndarray
    boundaries: dict[str, np.ndarray] = field(default_factory=dict)
    subdomains: dict[str, np.ndarray] = field(default_factory=dict)
    point_data: dict[str, np.ndarray] = field(default_factory=dict)
    cell_data: dict[str, np.ndarray] = field(default_factory=dict)
    edge_nodes: dict[int, np.ndarray] = field(default_factory=dict)
    frame: np.ndarray | None = None
    shells: np.ndarray | None = None

    @property
    def dim(self) -> int:
        """The dimension of the cells."""
        return 2 if self.shells is None else 3

    @property
    def ncells(self) -> int:
        """The number of cells."""
        return len(self.offsets if self.shells is None else self.shells) - 1

    @property
    def is_periodic(self) -> bool:
        """Whether some sides are joined."""
        return any(name.startswith(JOINED) for name in self.boundaries)
