"""Meshes of shapes and images, families on the unit square and cube, and meshes from others."""

from .agglomeration import agglomerate
from .duals import dual
from .grids import concave, crisscross, diagonal, hexagons, random_quads, squares
from .shapes import fill, from_image
from .solids import cubes, extrude, tetrahedra
from .tessellation import voronoi

__all__ = [
    "agglomerate",
    "concave",
    "crisscross",
    "cubes",
    "diagonal",
    "dual",
    "extrude",
    "fill",
    "from_image",
    "hexagons",
    "random_quads",
    "squares",
    "tetrahedra",
    "voronoi",
]
