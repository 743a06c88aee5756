"""What a polygonal mesh holds, and what follows from that."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from ..io import MeshData
from ..io.mesh_data import joined_names
from . import geometry
from .frozen import FrozenArrays, frozen, orientation_of
from .location import CellFinder
from .ragged import Ragged
from .topology import Topology, directed_facets, originals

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
    #: The two vertices of each facet, ``(2, facet)``: the lower first, but a facet that is joined
    #: to another runs as that one does.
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
    #: For each pair of periodic sides, the facets that are joined, ``(2, facet)``.
    _joins: tuple[np.ndarray, ...] = ()
    _frame: np.ndarray | None = None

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

    def __setstate__(self, state: dict[str, object]) -> None:
        state.pop("_finder", None)  # release 0.1's is wrong in clockwise triangles
        vars(self).update(state)
        for value in (*state.values(), *vars(self.cells).values()):
            if isinstance(value, np.ndarray):
                frozen(value)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(
                f"Cannot set {name!r}: a MeshPoly does not change. Methods such as morphed and "
                "with_boundaries return a changed copy."
            )
        super().__setattr__(name, value)

    if not TYPE_CHECKING:  # a type checker would take every name for an attribute

        def __getattr__(self, name: str) -> NoReturn:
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
        if self._joins:
            lines.append("Periods: " + ", ".join(map(geometry.describe, self._periods)))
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
        """The mesh as plain arrays."""
        boundaries = {k: self._edges_of(v) for k, v in self._named_facets(self._joins).items()}
        return MeshData(
            self.p,
            self.cells.values,
            self.cells.offsets,
            boundaries,
            dict(self.subdomains or {}),
            dict(self.point_data),
            dict(self.cell_data),
            frame=self._frame,
        )

    def _edges_of(self, facets: np.ndarray) -> np.ndarray:
        """The ends ``(2, facet)`` of a set of facets, with its inner cells on the left."""
        pairs, sides = self._directed_facets[:, facets], orientation_of(facets)
        return pairs if sides is None else np.where(sides, pairs[::-1], pairs)

    def _named_facets(self, joins: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """The boundaries, and the sides of ``joins`` under their reserved names."""
        named = dict(self.boundaries or {})
        for number, join in enumerate(joins):
            named.update(zip(joined_names(number), join, strict=True))
        return named

    @property
    def _joined(self) -> np.ndarray:
        """All pairs of joined facets, ``(2, pair)``."""
        return np.hstack([np.empty((2, 0), dtype=np.intp), *self._joins])

    @property
    def _periods(self) -> np.ndarray:
        """The translation from the first of each pair of sides to the second, ``(pair, 2)``."""
        sides = ([self.p[:, self.facets[:, side]] for side in join] for join in self._joins)
        return np.reshape([geometry.translation(*pair) for pair in sides], (-1, 2))

    @cached_property
    def _partner(self) -> np.ndarray:
        """The facet that each is joined to, or -1."""
        partner = np.full(self.nfacets, -1, dtype=np.intp)
        partner[self._joined] = self._joined[::-1]
        return frozen(partner)

    @cached_property
    def _facet_cells(self) -> np.ndarray:
        """``f2t``, with the cell across each joined facet in row 1."""
        if not self._joins:
            return self.f2t
        cells = self.f2t.copy()
        cells[1, self._joined] = cells[0, self._joined[::-1]]
        return frozen(cells)

    @cached_property
    def _vertex_originals(self) -> np.ndarray:
        """For each vertex, the one that stands for all that are joined to it."""
        pairs = self.facets.T[self._joined].reshape(2, -1)
        return frozen(originals(self.nvertices, pairs))

    @cached_property
    def _facet_originals(self) -> np.ndarray:
        """For each facet, itself, or its partner if it is on the second of two sides."""
        return frozen(originals(self.nfacets, self._joined))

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
