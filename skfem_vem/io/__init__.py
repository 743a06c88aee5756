"""Mesh files to and from plain arrays."""

from .convert import from_meshio, read, to_meshio, write
from .data import MeshData, MeshError

__all__ = ["MeshData", "MeshError", "from_meshio", "read", "to_meshio", "write"]
