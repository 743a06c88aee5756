"""Mesh families on the unit square, and polygonal meshes made from any other mesh."""

from .agglomeration import agglomerate
from .duals import dual
from .grids import concave, crisscross, diagonal, hexagons, random_quads, squares
from .tessellation import voronoi

__all__ = [
    "agglomerate",
    "concave",
    "crisscross",
    "diagonal",
    "dual",
    "hexagons",
    "random_quads",
    "squares",
    "voronoi",
]
