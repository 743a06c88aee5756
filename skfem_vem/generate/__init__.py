"""Meshes of shapes and images, families on the unit square, and polygons from any other mesh."""

from .agglomeration import agglomerate
from .duals import dual
from .grids import concave, crisscross, diagonal, hexagons, random_quads, squares
from .shapes import fill, from_image
from .tessellation import voronoi

__all__ = [
    "agglomerate",
    "concave",
    "crisscross",
    "diagonal",
    "dual",
    "fill",
    "from_image",
    "hexagons",
    "random_quads",
    "squares",
    "voronoi",
]
