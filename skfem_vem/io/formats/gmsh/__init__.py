"""gmsh's .msh: `sections` walks the file, and `listings` reads its nodes and elements."""

from .sections import read

__all__ = ["read"]
