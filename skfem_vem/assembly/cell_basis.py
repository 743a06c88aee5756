"""The basis on cells."""

from functools import cached_property
from typing import Any

import numpy as np
import skfem
from numpy.typing import DTypeLike
from scipy.sparse import coo_matrix

from ..mesh import AnyMesh, MeshPoly3D, Selection
from .facet_basis import FacetBasis
from .projection import project
from .rules import Quadrature, checked_order, points_per_row, widest_rule
from .scatter import Block, Entries
from .spaces.batches import Batch, cell_batches
from .spaces.components import Component, is_polygonal
from .spaces.elements import is_piecewise_constant
from .spaces.incidence import count_entities
from .spaces.piecewise import Piecewise, smooth_enough, subdivided
from .spaces.sampling import Function, as_points
from .spaces.tables import CellTables
from .virtual_basis import VirtualBasis, as_polygonal


class Basis(VirtualBasis, skfem.CellBasis):
    """scikit-fem's ``Basis``, for virtual elements on polygons and polyhedra.

    The mesh is a MeshPoly, MeshTri or MeshQuad, or a MeshPoly3D, MeshTet or MeshHex.

    In a form, a value is Π⁰v and a gradient is Π⁰ₖ₋₁∇v, each plus a term that is orthogonal to
    the polynomials and carries the stabilisation. An ordinary finite element gives scikit-fem's
    own basis.

    ``intorder`` is at least 2k, the default. The points depend only on it and on the mesh.
    """

    _finite = skfem.CellBasis

    def __init__(
        self,
        mesh: AnyMesh | MeshPoly3D,
        elem: skfem.Element,
        mapping: object = None,
        intorder: int | None = None,
        elements: Selection | None = None,
        quadrature: Quadrature | None = None,
        dofs: skfem.Dofs | None = None,
        disable_doflocs: bool = False,
    ) -> None:
        self._set_up(mesh, elem, mapping, dofs)
        order = 2 * self.elem.maxdeg if intorder is None else intorder
        self._intorder = checked_order(order, quadrature, self._degree, self._poly.dim())
        self.tind = None if elements is None else self._poly.normalize_elements(elements)
        self._cells = np.arange(self._poly.nelements) if self.tind is None else self.tind
        self.nelems = len(self._cells)

    def _tables(self, batch: Batch) -> CellTables:
        return CellTables(batch, self._intorder)

    def _count_points(self) -> np.ndarray:
        return points_per_row(count_entities(self._poly, self._cells), self._intorder)

    @cached_property
    def quadrature(self) -> Quadrature:
        """Points in the unit simplex, and weights: as many as the largest cell has."""
        return widest_rule(count_entities(self._poly), self._intorder)

    @property
    def X(self) -> np.ndarray:
        return self.quadrature[0]

    @property
    def W(self) -> np.ndarray:
        return self.quadrature[1]

    def with_element(self, elem: skfem.Element) -> skfem.CellBasis:
        """A basis for another element, on the same cells and quadrature points."""
        if isinstance(self.mesh, skfem.MeshTri | skfem.MeshTet) and not (
            is_polygonal(elem) or is_piecewise_constant(elem)
        ):
            return skfem.CellBasis(self.mesh, elem, elements=self.tind, quadrature=self.quadrature)
        basis = Basis._virtual(self.mesh, elem, intorder=self._intorder, elements=self.tind)
        if basis._degree <= self._degree:
            basis._batches = self._batches  # so that the projectors are computed once
        return basis

    def with_elements(self, elements: Selection | None = None) -> "Basis":
        """The same basis on other cells."""
        return Basis._virtual(self.mesh, self.elem, intorder=self._intorder, elements=elements)

    def boundary(
        self,
        facets: Selection | None = None,
        intorder: int | None = None,
        quadrature: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> FacetBasis:
        """The basis on the boundary, or on ``facets``."""
        if self.tind is not None and facets is None:
            raise NotImplementedError(
                "This basis covers only some cells. Pass facets=mesh.facets_around(cells)."
            )
        return FacetBasis._virtual(self.mesh, self.elem, None, intorder, quadrature, facets)

    def project(
        self, interp: Function, elements: Selection | None = None, dtype: DTypeLike | None = None
    ) -> np.ndarray:
        """The L² projection of a function, a constant or an array at the quadrature points."""
        for method in filter(None, (part.method for part in self.dofs.components)):
            if method.space == "regular" or method.stabilization is None:
                raise ValueError(
                    "Only the enhanced, stabilised space has a definite mass matrix to project "
                    "with. Use basis.dof_values(f), or the element's defaults."
                )
        cells = self.tind if elements is None else elements
        return project(
            self, interp, None if cells is None else self.get_dofs(elements=cells), dtype
        )

    def _lone_field(self) -> list[Component]:
        if self.dofs.components[-1].field:
            raise NotImplementedError(
                "A composite element has several fields. Take one of basis.split(x) first."
            )
        return self.dofs.components

    def _modes(self, batch: Batch, vector: np.ndarray) -> np.ndarray:
        """Π⁰ of DOFs ``(dof, ...)``, as ``(cell, polynomial, *shape, ...)``."""
        parts = self._lone_field()
        local = np.stack([vector[self.dofs.on_cells(part, batch.cells)] for part in parts], axis=2)
        modes = batch.projection(parts[0]) @ local.reshape(*local.shape[:2], -1)
        return modes.reshape(modes.shape[:2] + parts[0].shape + vector.shape[1:])

    def interpolator(self, y: np.ndarray) -> Piecewise:
        """Π⁰ of a DOF vector, as a function of points ``(axis, ...)``.

        Several vectors go in as columns ``(dof, column)``, and come out on a last axis.
        """
        vectors, batches = np.asarray(y), self._mesh_batches
        self._checked_vector(vectors[:, 0] if vectors.ndim == 2 and vectors.size else vectors)
        modes = (self._modes(batch, vectors) for batch in batches)
        return Piecewise(batches, self._degree, modes, has_columns=vectors.ndim == 2)

    def probes(self, x: np.ndarray) -> coo_matrix:
        """The matrix from DOFs to Π⁰ at points ``(axis, point)``, one component after another."""
        parts, dim = self._lone_field(), self._poly.dim()
        points = as_points(x, dim).reshape(dim, -1)
        cells = self._poly.element_finder()(*points)
        blocks = []
        for batch in cell_batches(self._poly, cells, self._degree):
            offsets = batch.geometry.offsets(points[:, batch.rows, None])
            polynomials = batch.polynomials(self._degree).values(offsets).swapaxes(1, 2)
            values = polynomials @ batch.projection(parts[0])
            for i, part in enumerate(parts):
                rows = i * len(cells) + batch.rows[:, None]
                blocks.append(Block(values, (rows, self.dofs.on_cells(part, batch.cells))))
        return Entries.of(blocks, (len(parts) * len(cells), self.N), float).tocsr().tocoo()

    def point_source(self, x: np.ndarray) -> np.ndarray:
        """The load vector of a unit source at one point, in the first component."""
        return self.probes(as_points(x, self._poly.dim()).reshape(self._poly.dim(), 1)).toarray()[0]

    def refinterp(
        self, y: np.ndarray, nrefs: int = 1, Nrefs: int | None = None
    ) -> tuple[skfem.MeshTri, np.ndarray]:
        """Each cell's triangles refined ``nrefs`` times, and Π⁰ of ``y`` at their points."""
        mesh = as_polygonal(self._poly, "refinterp")
        if np.shape(y) == (mesh.nvertices,) != (self.N,):
            raise ValueError(
                f"Expected {self.N} DOFs, not one value per vertex. To draw the mesh, use "
                "basis.draw(); for vertex values, a basis of ElementVEM(1)."
            )
        points, triangles, cells = subdivided(mesh, nrefs if Nrefs is None else Nrefs)
        values = self.interpolator(self._checked_vector(y)).in_cells(cells, points)
        if self.tind is not None:
            kept = np.isin(cells, self.tind)
            triangles = (np.cumsum(kept) - 1)[triangles[:, kept[triangles[0]]]]
            points, values = points[:, kept], values[..., kept]
        return skfem.MeshTri(*map(np.ascontiguousarray, (points, triangles))), values.ravel()

    def plot(self, x: np.ndarray, visuals: str = "matplotlib", **kwargs: Any) -> Any:
        """Plot Π⁰ of a DOF vector, with scikit-fem's options."""
        mesh = as_polygonal(self._poly, "plot")
        vector_valued = bool(self._lone_field()[0].shape)
        nrefs = 0 if vector_valued else smooth_enough(mesh, self._degree)
        defaults = {"nrefs": kwargs.pop("Nrefs", nrefs), "shading": "gouraud", "cmap": "viridis"}
        return super().plot(x, visuals, **(defaults | kwargs))
