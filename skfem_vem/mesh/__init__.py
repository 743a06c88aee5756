"""Polygonal meshes."""

from ..io import MeshError
from .poly import MeshPoly
from .transforms import frame_of

__all__ = ["MeshError", "MeshPoly", "frame_of"]
