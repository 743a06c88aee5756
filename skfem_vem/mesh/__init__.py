"""Meshes of polygons and of polyhedra."""

from ..io import MeshError
from .poly import AnyMesh, MeshPoly
from .poly3d import MeshPoly3D
from .selection import Selection
from .transforms import frame_of

__all__ = ["AnyMesh", "MeshError", "MeshPoly", "MeshPoly3D", "Selection", "frame_of"]
