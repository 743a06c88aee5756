"""The last step of each family: its mesh of the unit square."""

import numpy as np

from ..io import MeshData
from ..mesh import MeshPoly
from ..mesh.ragged import Ragged


def unit_square(p: np.ndarray, cells: Ragged) -> MeshPoly:
    """The mesh of these cells, less unused points, with the square's four sides named."""
    used, vertices = np.unique(cells.values, return_inverse=True)
    mesh = MeshPoly._from_data(MeshData(p[:, used], vertices, cells.offsets))
    x, y = mesh.p[:, mesh.facets]
    sides = {"left": x == 0, "right": x == 1, "bottom": y == 0, "top": y == 1}
    return mesh.with_boundaries({k: np.flatnonzero(on.all(axis=0)) for k, on in sides.items()})
