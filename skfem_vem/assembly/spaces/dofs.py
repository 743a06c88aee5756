"""DOF numbers on a polygonal mesh."""

from functools import cached_property

import numpy as np
import skfem
from skfem.assembly import DofsView

from ...mesh import MeshPoly
from .components import Component, components, dof_counts

NONE = np.empty(0, dtype=np.int32)


class PolygonDofs(skfem.Dofs):
    """scikit-fem's numbering (vertices, facets, cells) without its rectangular cell table.

    Vertices and facets that periodic sides join have the same numbers. ``originals`` lists the
    vertices, the facets and the cells that have numbers of their own, in the order of those.
    """

    def __init__(self, mesh: MeshPoly, element: skfem.Element) -> None:
        self.topo, self.element = mesh, element
        self.components = components(element)
        self.counts = dof_counts(element)
        sources = mesh._vertex_originals, mesh._facet_originals, np.arange(mesh.nelements)
        is_original = [source == np.arange(len(source)) for source in sources]
        self.originals = [np.flatnonzero(mask) for mask in is_original]
        entities = np.array([len(own) for own in self.originals], dtype=np.int64)
        self.starts = np.cumsum([0, *(self.counts * entities)])
        self.N = int(self.starts[-1])
        if np.iinfo(np.int32).max < self.N:
            raise ValueError(
                f"{self.N:,} DOFs are too many for scikit-fem's 32-bit numbers. Use fewer cells or "
                "a lower order."
            )
        self._firsts = [
            (self.starts[kind] + self.counts[kind] * (mask.cumsum() - 1)[source]).astype(np.int32)
            for kind, (mask, source) in enumerate(zip(is_original, sources, strict=True))
        ]
        self.nodal_dofs, self.facet_dofs, self.interior_dofs = (
            (first[:, None] + np.arange(count, dtype=np.int32)).T
            for first, count in zip(self._firsts, self.counts, strict=True)
        )
        self.edge_dofs = np.empty((0, 0), dtype=np.int32)

    def count_local(self, nvertices: int | np.ndarray) -> np.ndarray:
        """The number of DOFs on a cell with that many vertices."""
        return nvertices * (self.counts[0] + self.counts[1]) + self.counts[2]

    def on(self, part: Component, kind: int, entities: np.ndarray) -> np.ndarray:
        """A component's DOFs on vertices, facets or cells (``kind`` 0, 1, 2): ``(..., dof)``."""
        return (self._firsts[kind][entities][..., None] + part.rows[kind]).astype(np.int32)

    def on_facets(self, part: Component, facets: np.ndarray) -> np.ndarray:
        """A component's DOFs along each facet from its first vertex, ``(facet, k + 1)``."""
        start, end = self.on(part, 0, self.topo.facets[:, facets])
        return np.hstack([start, self.on(part, 1, facets), end])

    def on_cells(self, part: Component, cells: np.ndarray) -> np.ndarray:
        """A component's DOFs on cells of one size, ``(cell, dof)``, in the local order."""
        interior = self.on(part, 2, cells)
        if part.method is None:
            return interior
        corners = self.topo.cells.positions(cells)
        vertices = self.topo.cells.values[corners]
        nodal = self.on(part, 0, vertices)[..., 0]
        if part.degree == 1:
            return nodal
        edges = self.on(part, 1, self.topo._corner_facets[corners])
        if part.degree > 2 and part.method.edge_dofs == "lobatto":
            backward = runs_backward(self.topo, corners)
            edges = np.where(backward[..., None], edges[..., ::-1], edges)
        return np.hstack([nodal, edges.reshape(len(cells), -1), interior])

    def slots(self, part: Component, nvertices: int) -> np.ndarray:
        """Where a component's local DOFs lie in :attr:`element_dofs`."""
        widest, around = self.topo.cells.sizes.max(), np.arange(nvertices)[:, None]
        nodal = around * self.counts[0] + part.rows[0]
        edges = widest * self.counts[0] + around * self.counts[1] + part.rows[1]
        interior = widest * (self.counts[0] + self.counts[1]) + part.rows[2]
        return np.concatenate([nodal.ravel(), edges.ravel(), interior])

    @cached_property
    def element_dofs(self) -> np.ndarray:
        """``(dof, cell)``, padded to the largest cell by repeating each cell's first DOF."""
        sizes = self.topo.cells.sizes
        table = np.full((self.count_local(sizes.max()), len(sizes)), -1, dtype=np.int32)
        for size in np.unique(sizes):
            cells = np.flatnonzero(sizes == size)
            for part in self.components:
                table[self.slots(part, size)[:, None], cells] = self.on_cells(part, cells).T
        return np.where(table < 0, table[0], table)

    def get_element_dofs(
        self,
        elements: np.ndarray,
        skip_dofnames: list[str] | None = None,
        doflocs: np.ndarray | None = None,
    ) -> DofsView:
        chosen = np.zeros(self.topo.nelements, dtype=bool)
        chosen[elements] = True
        facets = np.unique(self.topo._corner_facets[np.repeat(chosen, self.topo.cells.sizes)])
        view = self.get_facet_dofs(facets, skip_dofnames, doflocs)
        view.interior_ix = elements
        return view

    def get_facet_dofs(
        self,
        facets: np.ndarray,
        skip_dofnames: list[str] | None = None,
        doflocs: np.ndarray | None = None,
    ) -> DofsView:
        view = self.get_vertex_dofs(np.unique(self.topo.facets[:, facets]), skip_dofnames, doflocs)
        view.facet_ix = facets if self.counts[1] else NONE
        return view


def runs_backward(mesh: MeshPoly, corners: np.ndarray) -> np.ndarray:
    """Whether the edge that starts at each corner runs against its facet."""
    return mesh.cells.values[corners] != mesh.facets[0][mesh._corner_facets[corners]]
