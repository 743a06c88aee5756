"""What a mesh hands to a file."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..io import MeshData
from .arrays import MeshBase
from .repair import steps
from .repair.input_checks import checked_arrays


def exported(
    mesh: MeshBase, point_data: Mapping[str, ArrayLike], cell_data: Mapping[str, ArrayLike]
) -> MeshData:
    """The mesh with further data, and a mark if loading would close a slit in it."""
    data = mesh._to_data()
    data.point_data |= checked_arrays(point_data, mesh.nvertices, "point")
    data.cell_data |= checked_arrays(cell_data, mesh.nelements, "cell")
    if steps.has_seams(mesh.p, mesh.cells, mesh._topology):
        data.point_data[steps.KEEP_OPEN] = np.ones(mesh.nvertices, dtype=np.int32)
    return data
