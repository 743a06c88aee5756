"""What a polygonal mesh holds, and what follows from that."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..io import MeshData
from . import geometry
from .frozen import FrozenArrays, frozen, orientation_of
from .location import CellFinder
from .ragged import Ragged
from .topology import Topology, directed_facets

_INSTEAD = {
    "t": "Cells differ in size: mesh.cells[i] holds the vertices of cell i.",
    "t2f": "Cells differ in size: use mesh.f2t, or mesh.facets_around(i) for one cell's facets.",
    "nnodes": "Cells differ in size: mesh.cells.sizes holds their numbers of vertices.",
    "doflocs": "Use mesh.p.",
    "dofs": "Use the dofs of a skfem_vem.Basis.",
    "plot": "Use the plot method of a skfem_vem.Basis.",
    "is_valid": "Every MeshPoly is checked when it is made; see mesh.repairs and mesh.quality().",
    "mirrored": "Use mesh.scaled((-1, 1)) or mesh.morphed(...).",
    "smoothed": "Move vertices with mesh.morphed(...).",
    "trace": "Use mesh.facets[:, mesh.normalize_facets(...)], or a skfem_vem.FacetBasis.",
    **dict.fromkeys(
        ["refdom", "brefdom", "elem", "bndelem", "mapping", "_mapping", "affine"],
        "Polygons have no reference cell, which scikit-fem's own bases and elements need. "
        "Import Basis, FacetBasis and InteriorFacetBasis from skfem_vem instead of skfem, "
        "and use ElementVEM(k).",
    ),
    **dict.fromkeys(
        ["edges", "nedges", "t2e", "f2e", "p2e", "e2t", "boundary_edges"],
        "In two dimensions the edges are the facets: use mesh.facets and mesh.f2t.",
    ),
    **dict.fromkeys(["p2f", "p2t"], "Build it from mesh.facets or mesh.cells."),
    **dict.fromkeys(
        ["remove_unused_nodes", "remove_duplicate_nodes"],
        "MeshPoly(p, cells) drops unused points and merges coincident ones; see mesh.repairs.",
    ),
    **dict.fromkeys(["to_dict", "save_npz"], "Use mesh.save('mesh.vtu'), or pickle."),
}


class MeshBase:
    """The arrays of a `MeshPoly`, all read-only."""

    #: Vertex coordinates, ``(2, vertex)``.
    p: np.ndarray
    #: ``cells[i]`` holds the vertices of cell ``i``, counter-clockwise.
    cells: Ragged
    #: The two vertices of each facet, the lower first, ``(2, facet)``.
    facets: np.ndarray
    #: The two cells at each facet, ``(2, facet)``; row 1 is -1 on the boundary.
    f2t: np.ndarray
    #: Facet indices by name, or None.
    boundaries: dict[str, np.ndarray] | None
    #: Cell indices by name, or None.
    subdomains: dict[str, np.ndarray] | None
    #: Arrays by name, ``(vertex, ...)``.
    point_data: dict[str, np.ndarray]
    #: Arrays by name, ``(cell, ...)``.
    cell_data: dict[str, np.ndarray]
    #: What was mended in the input, one sentence each.
    repairs: tuple[str, ...]
    _corner_facets: np.ndarray

    def _fill(
        self,
        p: np.ndarray,
        cells: Ragged,
        topology: Topology,
        boundaries: Mapping[str, np.ndarray] | None = None,
        subdomains: Mapping[str, np.ndarray] | None = None,
        point_data: Mapping[str, np.ndarray] | None = None,
        cell_data: Mapping[str, np.ndarray] | None = None,
        repairs: Sequence[str] = (),
    ) -> None:
        """Take over sound arrays that no caller holds."""
        vars(self).update(
            p=frozen(np.ascontiguousarray(p)),
            cells=Ragged(frozen(cells.values), frozen(cells.offsets)),
            facets=frozen(topology.facets),
            f2t=frozen(topology.f2t),
            _corner_facets=frozen(topology.corner_facets),
            boundaries=FrozenArrays(boundaries) if boundaries else None,
            subdomains=FrozenArrays(subdomains) if subdomains else None,
            point_data=FrozenArrays(point_data or {}),
            cell_data=FrozenArrays(cell_data or {}),
            repairs=tuple(repairs),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        state.pop("_finder", None)  # release 0.1's is wrong in clockwise triangles
        vars(self).update(state)
        for value in (*state.values(), *vars(self.cells).values()):
            if isinstance(value, np.ndarray):
                frozen(value)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(
                f"Cannot set {name!r}: a MeshPoly does not change. Methods such as morphed and "
                "with_boundaries return a changed copy."
            )
        super().__setattr__(name, value)

    if not TYPE_CHECKING:  # a type checker would take every name for an attribute

        def __getattr__(self, name: str) -> Any:
            raise AttributeError(f"MeshPoly has no {name!r}. {_INSTEAD.get(name, '')}".strip())

    def __repr__(self) -> str:
        low, high = self.cells.sizes.min(), self.cells.sizes.max()
        sizes = f"{low}" if low == high else f"{low} to {high}"
        lines = [
            "<MeshPoly>",
            f"Cells: {self.nelements}, with {sizes} vertices",
            f"Vertices: {self.nvertices}",
            f"Facets: {self.nfacets}",
        ]
        for title, named in (("Boundaries", self.boundaries), ("Subdomains", self.subdomains)):
            if named:
                lines.append(f"{title}: " + ", ".join(f"{k} [{len(v)}]" for k, v in named.items()))
        for title, data in (("Point data", self.point_data), ("Cell data", self.cell_data)):
            if data:
                lines.append(f"{title}: " + ", ".join(data))
        return "\n  ".join(lines + [f"Repair: {repair}" for repair in self.repairs])

    @property
    def nvertices(self) -> int:
        """The number of vertices."""
        return self.p.shape[1]

    @property
    def nfacets(self) -> int:
        """The number of facets."""
        return self.facets.shape[1]

    @property
    def nelements(self) -> int:
        """The number of cells."""
        return len(self.cells)

    def dim(self) -> int:
        """The dimension, 2."""
        return 2

    @cached_property
    def areas(self) -> np.ndarray:
        """The area of each cell, ``(cell,)``."""
        return frozen(geometry.signed_areas(self.p, self.cells))

    @cached_property
    def centroids(self) -> np.ndarray:
        """The centre of area of each cell, ``(2, cell)``; a concave cell's may lie outside it."""
        return frozen(geometry.centroids(self.p, self.cells))

    @cached_property
    def diameters(self) -> np.ndarray:
        """The greatest distance within each cell, ``(cell,)``."""
        return frozen(geometry.diameters(self.p, self.cells))

    def params(self) -> np.ndarray:
        """The length of each cell's longest edge, ``(cell,)``."""
        lengths = np.hypot(*(self.p[:, self.facets[1]] - self.p[:, self.facets[0]]))
        return np.maximum.reduceat(lengths[self._corner_facets], self.cells.offsets[:-1])

    def param(self) -> float:
        """The length of the longest edge."""
        return float(self.params().max())

    def _to_data(self) -> MeshData:
        """The mesh as plain arrays; each named edge has its inner cell on the left."""
        boundaries = {}
        for name, facets in (self.boundaries or {}).items():
            pairs, sides = self._directed_facets[:, facets], orientation_of(facets)
            boundaries[name] = pairs if sides is None else np.where(sides, pairs[::-1], pairs)
        return MeshData(
            self.p,
            self.cells.values,
            self.cells.offsets,
            boundaries,
            dict(self.subdomains or {}),
            dict(self.point_data),
            dict(self.cell_data),
        )

    @property
    def _topology(self) -> Topology:
        return Topology(self.facets, self.f2t, self._corner_facets)

    @cached_property
    def _directed_facets(self) -> np.ndarray:
        """Each facet's ends, ``(2, facet)``, so that the cell ``f2t[0]`` is on the left."""
        return frozen(directed_facets(self.cells, self._topology))

    @cached_property
    def _corner_triangles(self) -> np.ndarray:
        """The corners of n - 2 triangles per cell, in cell order, ``(triangle, 3)``.

        Those of a MeshTri keep scikit-fem's order, and may be clockwise.
        """
        return frozen(geometry.corner_triangles(self.p, self.cells))

    @cached_property
    def _finder(self) -> CellFinder:
        return CellFinder(self.p, self.cells, self._corner_triangles)
