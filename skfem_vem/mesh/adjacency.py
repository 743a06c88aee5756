"""How a mesh's cells meet, as the fields on it see that."""

from functools import cached_property

import numpy as np

from .arrays import MeshBase
from .topology import twin_corners


class Adjacency:
    """The two sides of each facet.

    Attributes
    ----------
    cells
        ``(2, facet)``: the facet's first cell, and the one across it or −1. Across a periodic side
        it is the partner's cell, for both facets of the pair.
    partner
        ``(facet,)``: the facet that each is joined to, or −1. The two run the same way in
        ``mesh.facets``, and so oppositely in ``ends``.
    periods
        ``(pair, 2)``: the translation from the first of each pair of sides to the second.
    ends
        ``(2, facet)``: its vertices, with the first cell on the left.
    corner_facets
        ``(corner,)``: the facet that starts at each entry of ``mesh.cells.values``.
    """

    def __init__(self, mesh: MeshBase) -> None:
        self.mesh, self.cells = mesh, mesh._facet_cells
        self.partner, self.periods = mesh._partner, mesh._periods
        self.ends, self.corner_facets = mesh._directed_facets, mesh._corner_facets

    @cached_property
    def normals(self) -> np.ndarray:
        """``(2, facet)``, as long as the facet and out of its first cell."""
        return self.mesh._normals_of(np.arange(self.mesh.nfacets))

    @cached_property
    def twins(self) -> np.ndarray:
        """``(2, link)``: the corners from which two cells run along one facet, at opposite ends."""
        shared = self.mesh._facet_originals[self.corner_facets]
        return twin_corners(self.mesh._topology._replace(corner_facets=shared))
