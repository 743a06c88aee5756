"""What the generators share: argument checks and building the result."""

from numbers import Integral

import numpy as np

from ..io import MeshData
from ..limits import BYTES_PER_CORNER, require_memory
from ..mesh import MeshPoly
from ..mesh.ragged import Ragged


def check_count(name: str, value: int, least: int = 1) -> int:
    """``value`` as an ``int``, or an error that names the argument."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}.")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, got {value}.")
    return int(value)


def check_size(name: str, value: int, corners: int, power: int = 1) -> int:
    """Like `check_count`, for a mesh whose cells have ``corners * value**power`` corners in all."""
    value = check_count(name, value)
    require_memory(BYTES_PER_CORNER * corners * value**power, "This mesh", f"Lower {name}.")
    return value


def unit_square(p: np.ndarray, cells: Ragged) -> MeshPoly:
    """The mesh of these cells, less unused points, with the square's four sides named."""
    used, vertices = np.unique(cells.values, return_inverse=True)
    mesh = MeshPoly._from_data(MeshData(p[:, used], vertices, cells.offsets))
    x, y = mesh.p[:, mesh.facets]
    sides = {"left": x == 0, "right": x == 1, "bottom": y == 0, "top": y == 1}
    return mesh.with_boundaries({k: np.flatnonzero(on.all(axis=0)) for k, on in sides.items()})
