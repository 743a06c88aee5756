"""DOF numbers on a polygonal or polyhedral mesh."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from skfem.assembly import DofsView

from ...mesh import MeshPoly3D
from .components import Component, components, dof_counts
from .incidence import PolyMesh, Rings, count_entities, keys_of, polygons_of, shells

NONE = np.empty(0, dtype=np.int32)


class PolygonDofs(skfem.Dofs):
    """scikit-fem's numbering (vertices, edges, facets, cells) without its rectangular table.

    Whatever periodic sides join has the same numbers. ``originals`` lists, for each kind of
    entity, those that have numbers of their own, in the order of those.
    """

    topo: Any  # as in scikit-fem

    def __init__(self, mesh: PolyMesh, element: skfem.Element) -> None:
        self.topo, self.element = mesh, element
        self.components = components(element, mesh.dim())
        self.counts = dof_counts(element, mesh.dim())
        edges = [mesh._edge_originals] if isinstance(mesh, MeshPoly3D) else []
        sources = mesh._vertex_originals, *edges, mesh._facet_originals, np.arange(mesh.nelements)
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
        self.nodal_dofs, *on_edges, self.facet_dofs, self.interior_dofs = (
            (first[:, None] + np.arange(count, dtype=np.int32)).T
            for first, count in zip(self._firsts, self.counts, strict=True)
        )
        self.edge_dofs = on_edges[0] if element.edge_dofs else np.empty((0, 0), dtype=np.int32)

    def on(self, part: Component, kind: int, entities: np.ndarray) -> np.ndarray:
        """A component's DOFs on entities of the dimension ``kind``, ``(..., dof)``."""
        return (self._firsts[kind][entities][..., None] + part.rows[kind]).astype(np.int32)

    def on_facets(self, part: Component, facets: np.ndarray) -> np.ndarray:
        """A component's DOFs on facets of one size, ``(facet, dof)``.

        They run along an edge from its first vertex. A face lists them as a polygon does.
        """
        if part.dim == 3:
            return self._on_polygons(part, facets)
        start, end = self.on(part, 0, self.topo.facets[:, facets])
        return np.hstack([start, self.on(part, 1, facets), end])

    def on_cells(self, part: Component, cells: np.ndarray) -> np.ndarray:
        """A component's DOFs on cells of equal counts, ``(cell, dof)``, in the local order."""
        if part.method is None:
            return self.on(part, part.dim, cells)
        if part.dim == 2:
            return self._on_polygons(part, cells)
        kinds = enumerate([*shells(self.topo, cells), cells])
        return np.hstack([self.on(part, *kind).reshape(len(cells), -1) for kind in kinds])

    def _on_polygons(self, part: Component, polygons: np.ndarray) -> np.ndarray:
        if part.method is None:
            return self.on(part, 2, polygons)
        if part.degree == 1:
            loops = polygons_of(self.topo)[0]
            return self.on(part, 0, loops.values[loops.positions(polygons)])[..., 0]
        rings = Rings.of(self.topo, polygons)
        edges = rings.in_order(part.method, self.on(part, 1, rings.edges))
        return np.hstack(
            [self.on(part, 0, rings.vertices)[..., 0], edges, self.on(part, 2, polygons)]
        )

    @cached_property
    def _first_slots(self) -> np.ndarray:
        """Where each kind starts in :attr:`element_dofs`, and where the last ends."""
        return np.cumsum([0, *(self.counts * count_entities(self.topo).max(axis=1))])

    @property
    def nslots(self) -> int:
        """The number of local DOFs, padded to the most entities of each kind that a cell has."""
        return int(self._first_slots[-1])

    def slots(self, part: Component, entities: Iterable[int]) -> np.ndarray:
        """Where a component's local DOFs lie in :attr:`element_dofs`, for a cell's counts."""
        kinds = zip(self._first_slots, entities, self.counts, part.rows, strict=False)
        return np.concatenate(
            [
                (first + np.arange(n)[:, None] * step + rows).ravel()
                for first, n, step, rows in kinds
            ]
        )

    @cached_property
    def element_dofs(self) -> np.ndarray:
        """``(dof, cell)``, padded to the largest cell by repeating each cell's first DOF."""
        entities = count_entities(self.topo)
        keys = keys_of(entities)
        table = np.full((self.nslots, len(keys)), -1, dtype=np.int32)
        for key in np.unique(keys):
            cells = np.flatnonzero(keys == key)
            for part in self.components:
                slots = self.slots(part, entities[:, cells[0]])
                table[slots[:, None], cells] = self.on_cells(part, cells).T
        return np.where(table < 0, table[0], table)

    def get_element_dofs(
        self,
        elements: np.ndarray,
        skip_dofnames: list[str] | None = None,
        doflocs: np.ndarray | None = None,
    ) -> DofsView:
        chosen = np.zeros(self.topo.nelements, dtype=bool)
        chosen[elements] = True
        facets = np.flatnonzero((chosen[self.topo.f2t] & (self.topo.f2t >= 0)).any(axis=0))
        view = self.get_facet_dofs(facets, skip_dofnames, doflocs)
        view.interior_ix = elements
        return view

    def get_facet_dofs(
        self,
        facets: np.ndarray,
        skip_dofnames: list[str] | None = None,
        doflocs: np.ndarray | None = None,
    ) -> DofsView:
        mesh = self.topo
        vertices = np.unique(mesh._vertices_of(facets).values)
        view = self.get_vertex_dofs(vertices, skip_dofnames, doflocs)
        view.facet_ix = facets if self.counts[-2] else NONE
        if self.edge_dofs.size:
            view.edge_ix = np.unique(mesh._facet_edges[mesh.facets.entries(np.asarray(facets))])
        return view
