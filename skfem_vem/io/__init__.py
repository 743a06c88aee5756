"""Mesh files to and from plain arrays.

`files` chooses a reader. meshio reads what it reads rightly (`through_meshio`); every other
reader says at its top what meshio gets wrong or lacks there. All of them return `Elements`,
which `polygons` turns into `MeshData`.
"""

from .convert import from_meshio, to_meshio
from .data import MeshData, MeshError
from .files import read, write

__all__ = ["MeshData", "MeshError", "from_meshio", "read", "to_meshio", "write"]
