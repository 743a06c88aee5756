"""What a mesh holds in either dimension, and what follows from that."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NoReturn

import numpy as np

from ..io import MeshData
from ..io.mesh_data import joined_names
from . import geometry
from .frozen import FrozenArrays, frozen
from .location import Finder
from .ragged import Ragged
from .topology import originals

INSTEAD = {
    "t": "Cells differ in size: mesh.cells[i] holds the vertices of cell i.",
    "t2f": "Cells differ in size: use mesh.f2t, or mesh.facets_around(i) for one cell's facets.",
    "nnodes": "Cells differ in size: mesh.cells.sizes holds their numbers of vertices.",
    "doflocs": "Use mesh.p.",
    "dofs": "Use the dofs of a skfem_vem.Basis.",
    "plot": "Use the plot method of a skfem_vem.Basis.",
    "is_valid": "Every mesh is checked when it is made; see mesh.repairs.",
    "mirrored": "Use mesh.scaled with a negative factor, or mesh.morphed(...).",
    "smoothed": "Move vertices with mesh.morphed(...).",
    **dict.fromkeys(
        ["refdom", "brefdom", "elem", "bndelem", "mapping", "_mapping", "affine"],
        "These cells have no reference cell, which scikit-fem's own bases and elements need. "
        "Import Basis, FacetBasis and InteriorFacetBasis from skfem_vem instead of skfem, "
        "and use ElementVEM(k).",
    ),
    **dict.fromkeys(["p2f", "p2t"], "Build it from mesh.facets or mesh.cells."),
    **dict.fromkeys(
        ["remove_unused_nodes", "remove_duplicate_nodes"],
        "Making a mesh drops unused points and merges coincident ones; see mesh.repairs.",
    ),
    **dict.fromkeys(["to_dict", "save_npz"], "Use mesh.save('mesh.vtu'), or pickle."),
}


class MeshCore(ABC):
    """The arrays of a mesh, all read-only."""

    #: Vertex coordinates, ``(axis, vertex)``.
    p: np.ndarray
    #: ``cells[i]`` holds the vertices of cell ``i``; a polygon's run counter-clockwise.
    cells: Ragged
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
    #: For each pair of periodic sides, the facets that are joined, ``(2, facet)``.
    _joins: tuple[np.ndarray, ...] = ()
    _frame: np.ndarray | None = None
    #: What to use in place of each of scikit-fem's attributes that the mesh lacks.
    _instead: ClassVar[dict[str, str]]

    def _hold(
        self,
        arrays: Mapping[str, np.ndarray | Ragged],
        boundaries: Mapping[str, np.ndarray] | None = None,
        subdomains: Mapping[str, np.ndarray] | None = None,
        point_data: Mapping[str, np.ndarray] | None = None,
        cell_data: Mapping[str, np.ndarray] | None = None,
        repairs: Sequence[str] = (),
    ) -> None:
        """Take over sound arrays that no caller holds."""
        self.__setstate__(dict(arrays))
        vars(self).update(
            boundaries=FrozenArrays(boundaries) if boundaries else None,
            subdomains=FrozenArrays(subdomains) if subdomains else None,
            point_data=FrozenArrays(point_data or {}),
            cell_data=FrozenArrays(cell_data or {}),
            repairs=tuple(repairs),
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        state.pop("_finder", None)  # release 0.1's is wrong in clockwise triangles
        vars(self).update(state)
        for value in state.values():
            for array in vars(value).values() if isinstance(value, Ragged) else [value]:
                if isinstance(array, np.ndarray):
                    frozen(array)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(
                f"Cannot set {name!r}: a {type(self).__name__} does not change. Methods such as "
                "morphed and with_boundaries return a changed copy."
            )
        super().__setattr__(name, value)

    if not TYPE_CHECKING:  # a type checker would take every name for an attribute

        def __getattr__(self, name: str) -> NoReturn:
            advice = self._instead.get(name, "")
            raise AttributeError(f"{type(self).__name__} has no {name!r}. {advice}".strip())

    def __repr__(self) -> str:
        low, high = self.cells.sizes.min(), self.cells.sizes.max()
        sizes = f"{low}" if low == high else f"{low} to {high}"
        lines = [
            f"<{type(self).__name__}>",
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
        return self.f2t.shape[1]

    @property
    def nelements(self) -> int:
        """The number of cells."""
        return len(self.cells)

    def dim(self) -> int:
        """The dimension, 2 or 3."""
        return len(self.p)

    @cached_property
    def diameters(self) -> np.ndarray:
        """The greatest distance within each cell, ``(cell,)``."""
        return frozen(geometry.diameters(self.p, self.cells))

    @abstractmethod
    def params(self) -> np.ndarray:
        """The length of each cell's longest edge, ``(cell,)``."""

    def param(self) -> float:
        """The length of the longest edge."""
        return float(self.params().max())

    @cached_property
    @abstractmethod
    def centroids(self) -> np.ndarray:
        """The centre of each cell, ``(axis, cell)``; a concave cell's may lie outside it."""

    @property
    @abstractmethod
    def _measures(self) -> np.ndarray:
        """The area or volume of each cell."""

    @abstractmethod
    def _vertices_of(self, facets: np.ndarray) -> Ragged:
        """The vertices of some facets."""

    @abstractmethod
    def _normals_of(self, facets: np.ndarray) -> np.ndarray:
        """``(axis, facet)``, as large as each facet and out of the cell ``f2t[0]``."""

    @abstractmethod
    def _midpoints(self) -> np.ndarray:
        """The mean of each facet's vertices, ``(axis, facet)``."""

    @cached_property
    @abstractmethod
    def _finder(self) -> Finder: ...

    @abstractmethod
    def _to_data(self) -> MeshData:
        """The mesh as plain arrays."""

    def _named_facets(self, joins: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """The boundaries, and the sides of ``joins`` under their reserved names."""
        named = dict(self.boundaries or {})
        for number, join in enumerate(joins):
            named.update(zip(joined_names(number), join, strict=True))
        return named

    @property
    def _periods(self) -> np.ndarray:
        """The translation from the first of each pair of sides to the second, ``(pair, axis)``."""
        sides = ([self.p[:, self._vertices_of(side).values] for side in j] for j in self._joins)
        return np.reshape([geometry.translation(*pair) for pair in sides], (-1, self.dim()))

    @property
    def _joined(self) -> np.ndarray:
        """All pairs of joined facets, ``(2, pair)``."""
        return np.hstack([np.empty((2, 0), dtype=np.intp), *self._joins])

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
        first, second = map(self._vertices_of, self._joined)
        copies = second if self.dim() == 2 else second.turned()
        return frozen(originals(self.nvertices, np.array([first.values, copies.values])))

    @cached_property
    def _facet_originals(self) -> np.ndarray:
        """For each facet, itself, or its partner if it is on the second of two sides."""
        return frozen(originals(self.nfacets, self._joined))
