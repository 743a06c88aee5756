"""The bases on facets."""

from typing import ClassVar, NoReturn

import numpy as np
import skfem
from numpy.typing import DTypeLike
from skfem.quadrature import get_quadrature_line

from ..mesh import AnyMesh, MeshPoly3D, Selection
from .projection import project
from .rules import checked_order, points_per_row, widest_rule
from .spaces.batches import Batch
from .spaces.components import is_polygonal
from .spaces.incidence import count_sides, keys_of
from .spaces.sampling import Function
from .spaces.tables import FaceTables, FacetTables, Tables
from .virtual_basis import VirtualBasis


class FacetBasis(VirtualBasis, skfem.FacetBasis):
    """scikit-fem's ``FacetBasis``, for virtual elements.

    A gradient is Π⁰ₖ₋₁∇v of the cell on the given ``side``. A value is the exact trace in 2-D. In
    3-D it is the face's Π⁰v with its stabilisation, and ``intorder`` is at least 2k, as in a cell.
    """

    _finite: ClassVar[type] = skfem.FacetBasis
    _vectors = ("x", "n")
    _rule: tuple[np.ndarray, ...]

    def __init__(
        self,
        mesh: AnyMesh | MeshPoly3D,
        elem: skfem.Element,
        mapping: object = None,
        intorder: int | None = None,
        quadrature: tuple[np.ndarray, np.ndarray] | None = None,
        facets: Selection | None = None,
        dofs: skfem.Dofs | None = None,
        side: int = 0,
        disable_doflocs: bool = False,
    ) -> None:
        self._set_up(mesh, elem, mapping, dofs)
        self._set_rule(2 * elem.maxdeg if intorder is None else intorder, quadrature)
        if side not in (0, 1):
            raise ValueError(f"side must be 0 or 1, not {side!r}.")
        self._side = side
        self.find = (
            self._default_facets() if facets is None else self._poly.normalize_facets(facets)
        )
        self._facets = np.asarray(self.find)
        first = getattr(self.find, "ori", 0)
        self.tind = self._cells = self._poly._facet_cells[first ^ side, self._facets]
        self.tind_normals = self._poly._facet_cells[first, self._facets]
        self._is_across = (first != side) & (self._poly._partner[self._facets] >= 0)
        self.nelems = len(self._facets)
        if (self.tind < 0).any():
            raise ValueError(
                f"Facet {self._facets[self.tind < 0][0]} is on the boundary, and has no cell on "
                "that side. Choose interior facets, or side=0 with an outward normal."
            )

    def _set_rule(self, intorder: int, quadrature: tuple[np.ndarray, np.ndarray] | None) -> None:
        if isinstance(self._poly, MeshPoly3D):
            self._intorder = checked_order(intorder, quadrature, self._degree, 2)
            self._rule = widest_rule(count_sides(self._poly.facets.sizes), self._intorder)
            self.X, self.W = self._rule
            return
        self.X, self.W = map(np.asarray, quadrature or get_quadrature_line(intorder))
        self._rule = self.X, self.W
        if self.X.shape != (1, len(self.W)):
            raise ValueError(
                f"A facet's quadrature points must have shape (1, {len(self.W)}), not "
                f"{self.X.shape}. Pass intorder instead of a cell's rule."
            )

    @property
    def quadrature(self) -> tuple[np.ndarray, ...]:
        """Points in the unit interval or triangle, and weights: as many as a facet may have."""
        return self._rule

    def _default_facets(self) -> np.ndarray:
        return self._poly.boundary_facets()

    @property
    def _keys(self) -> np.ndarray:
        return keys_of(np.array([super()._keys, self._count_points()]))

    def _tables(self, batch: Batch) -> Tables:
        facets, sign = self._facets[batch.rows], 1 - 2 * self._side
        is_across = self._is_across[batch.rows]
        if isinstance(self._poly, MeshPoly3D):
            return FaceTables(batch, facets, self._intorder, sign, is_across)
        return FacetTables(batch, facets, self.X[0], self.W, sign, is_across)

    def _count_points(self) -> np.ndarray:
        if isinstance(self._poly, MeshPoly3D):
            sides = count_sides(self._poly.facets.sizes[self._facets])
            return points_per_row(sides, self._intorder)
        return np.full(self.nelems, len(self.W))

    @property
    def normals(self) -> skfem.DiscreteField:
        """``w.n``, ``(axis, facet, point)``: out of the cell on side 0."""
        return self._geometry["n"]

    def with_element(self, elem: skfem.Element) -> skfem.FacetBasis:
        """A basis for another element, on the same facets, side and quadrature points."""
        # The points of a square face, which lie in its triangles, are not scikit-fem's.
        same_points = isinstance(self.mesh, skfem.Mesh) and not isinstance(self.mesh, skfem.MeshHex)
        finite = same_points and not is_polygonal(elem)
        make = self._finite if finite else self._virtual
        return make(self.mesh, elem, quadrature=self.quadrature, facets=self.find, side=self._side)

    def project(
        self, interp: Function, facets: Selection | None = None, dtype: DTypeLike | None = None
    ) -> np.ndarray:
        """The L² projection onto the traces; DOFs off the facets are zero."""
        if len(self.W) <= self._degree:
            raise ValueError(
                f"{len(self.W)} points on a facet cannot determine a trace of degree "
                f"{self._degree}. Use intorder={2 * self._degree}, the default."
            )
        free = self.get_dofs(self.find if facets is None else facets).flatten()
        for part in self.dofs.components:
            if part.method is None and part.degree > 0:
                raise ValueError(
                    "A facet does not determine a discontinuous polynomial in its cell. Project "
                    "with Basis instead, or onto ElementPolyDG(0)."
                )
            if part.method is None:
                free = np.union1d(free, self.dofs.on(part, part.dim, self._cells))
            elif part.dim == 3 and part.method.stabilization is None:
                raise ValueError(
                    "Only a stabilised element has a definite mass matrix on faces to project "
                    "with. Use basis.dof_values(f), or the element's defaults."
                )
        return project(self, interp, free, dtype)

    def trace(self, *args: object, **kwargs: object) -> NoReturn:
        raise NotImplementedError(
            "Use FacetBasis.interpolate for the trace at the quadrature points, or "
            "Basis.interpolator for values anywhere."
        )

    def plot(self, *args: object, **kwargs: object) -> NoReturn:
        raise NotImplementedError("Plot with the Basis on cells: Basis(mesh, element).plot(x).")

    plot3 = plot


class InteriorFacetBasis(FacetBasis, skfem.InteriorFacetBasis):
    """:class:`FacetBasis` on the interior facets, seen from ``side`` 0 or 1.

    Of two periodic sides, the first counts as interior.
    """

    _finite = skfem.InteriorFacetBasis

    def _default_facets(self) -> np.ndarray:
        facets = self.dofs.originals[-2]
        return facets[self._poly._facet_cells[1, facets] >= 0]
