"""Polygonal meshes."""

from ..io import MeshError
from .poly import MeshPoly

__all__ = ["MeshError", "MeshPoly"]
