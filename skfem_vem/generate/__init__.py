"""Mesh families on the unit square, and polygonal meshes made from any other mesh."""

from .grids import concave, crisscross, diagonal, hexagons, random_quads, squares
from .tessellation import voronoi

__all__ = ["concave", "crisscross", "diagonal", "hexagons", "random_quads", "squares", "voronoi"]
