"""Polygonal meshes."""

from ..io import MeshError
from .poly import AnyMesh, MeshPoly
from .selection import Selection
from .transforms import frame_of

__all__ = ["AnyMesh", "MeshError", "MeshPoly", "Selection", "frame_of"]
