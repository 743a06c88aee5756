"""The virtual element method for scikit-fem."""

from .mesh import MeshError, MeshPoly

__all__ = ["MeshError", "MeshPoly"]
