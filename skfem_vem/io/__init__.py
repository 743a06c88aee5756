"""Mesh files to and from plain arrays.

`reading` picks one of the `formats`, whose reader lists the file's `Elements`; `cells` turns
those into `MeshData`. meshio reads what it can be made to read rightly. Every other reader says
at its top what meshio gets wrong or lacks there.
"""

from .curved_edges import warn_if_curved
from .errors import MeshError
from .mesh_data import MeshData
from .meshio_mesh import from_meshio, to_meshio
from .reading import read
from .writing import write

__all__ = ["MeshData", "MeshError", "from_meshio", "read", "to_meshio", "warn_if_curved", "write"]
