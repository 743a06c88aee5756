"""How a mesh's cells meet, as the fields on it see that."""

from functools import cached_property
from typing import cast

import numpy as np

from .arrays import MeshBase
from .core import MeshCore
from .ragged import Ragged
from .topology import twin_corners


def measures_of(mesh: MeshCore) -> np.ndarray:
    """The area or volume of each cell."""
    return mesh._measures


class Adjacency:
    """The two sides of each facet.

    Attributes
    ----------
    cells
        ``(2, facet)``: the facet's first cell, and the one across it or −1. Across a periodic side
        it is the partner's cell, for both facets of the pair.
    partner
        ``(facet,)``: the facet that each is joined to, or −1. In 2-D the two run the same way in
        ``mesh.facets``, and so oppositely in ``ends``.
    periods
        ``(pair, axis)``: the translation from the first of each pair of sides to the second.
    """

    def __init__(self, mesh: MeshCore) -> None:
        self._mesh, self.cells = mesh, mesh._facet_cells
        self.partner, self.periods = mesh._partner, mesh._periods

    @cached_property
    def normals(self) -> np.ndarray:
        """``(axis, facet)``, as large as the facet and out of its first cell."""
        return self._mesh._normals_of(np.arange(self._mesh.nfacets))

    @cached_property
    def sizes(self) -> np.ndarray:
        """The length or area of each facet."""
        return np.linalg.norm(self.normals, axis=0)

    @cached_property
    def midpoints(self) -> np.ndarray:
        """The mean of each facet's vertices, ``(axis, facet)``."""
        return self._mesh._midpoints()

    def vertices(self, facets: np.ndarray) -> Ragged:
        """Those of some facets; a face's run counter-clockwise about its normal."""
        return self._mesh._vertices_of(facets)

    @property
    def ends(self) -> np.ndarray:
        """In 2-D, ``(2, facet)``: its vertices, with the first cell on the left."""
        return cast(MeshBase, self._mesh)._directed_facets

    @property
    def corner_facets(self) -> np.ndarray:
        """In 2-D, ``(corner,)``: the facet that starts at each entry of ``mesh.cells.values``."""
        return cast(MeshBase, self._mesh)._corner_facets

    @cached_property
    def twins(self) -> np.ndarray:
        """In 2-D, ``(2, link)``: the corners from which two cells run along one facet."""
        mesh = cast(MeshBase, self._mesh)
        shared = mesh._facet_originals[self.corner_facets]
        return twin_corners(mesh._topology._replace(corner_facets=shared))
