"""The elements that users name."""

from copy import copy
from dataclasses import fields
from typing import Any, NoReturn

import numpy as np
import skfem
from skfem import Element, ElementComposite, ElementVector
from skfem.refdom import Refdom, RefLine

from ...local.method import Method, Stabilization, checked_degree, dofs_per_entity
from ...local.polynomials import dimension

WRONG_BASIS = (
    "scikit-fem's own bases cannot use a virtual element. Import Basis, FacetBasis and "
    "InteriorFacetBasis from skfem_vem instead; they take the same arguments."
)


class _Incomparable(type):
    """scikit-fem's bases start by comparing reference cells: the one place to redirect them."""

    def __ne__(cls, other: object) -> bool:
        if other is not cls:
            raise TypeError(WRONG_BASIS)
        return False


class RefPolygon(Refdom, metaclass=_Incomparable):
    """Stands in for the reference cell that polygons and polyhedra do not have."""

    p = np.zeros((2, 0))
    brefdom = RefLine
    name = "Polygonal"


def is_piecewise_constant(element: object) -> bool:
    """Whether it is one of the elements of scikit-fem that suit any cell."""
    constants = skfem.ElementTriP0, skfem.ElementQuad0, skfem.ElementTetP0, skfem.ElementHex0
    return type(element) in constants


def _times(self: Element, other: Element) -> Element:
    return Element.__mul__(self, ElementPolyDG(0) if is_piecewise_constant(other) else other)


class _OfMesh(int):
    """An element's dimension. An ElementVector that took it for its length follows the mesh too."""


class PolygonalElement(Element):
    """What scikit-fem needs of an element in order to combine it with others.

    It counts its DOFs for 2-D until a basis lays it on a mesh, by :func:`in_dimension`.
    """

    refdom = RefPolygon
    __mul__ = _times
    _dim = 2

    @property
    def dim(self) -> int:
        return _OfMesh(self._dim)

    def _counts(self) -> list[int]:
        """The number of DOFs on an entity of each dimension."""
        return [0] * self._dim + [dimension(self.maxdeg, self._dim)]

    def _count_dofs(self) -> None:
        counts = self._counts()
        # To scikit-fem, the edges of a 2-D mesh are facets.
        self.nodal_dofs, self.edge_dofs = counts[0], counts[1] if self._dim == 3 else 0
        self.facet_dofs, self.interior_dofs = counts[-2:]
        self.dofnames = ["u"] * sum(counts)

    @property
    def doflocs(self) -> np.ndarray:
        """Placeholders; the locations are in ``Basis.doflocs``."""
        return np.full((self.interior_dofs, 2), np.nan)

    def gbasis(self, *args: object, **kwargs: object) -> NoReturn:
        raise NotImplementedError(
            "A polygon has no reference cell to evaluate on. Use Basis.probes or "
            "Basis.interpolator for point values, with Basis from skfem_vem."
        )

    lbasis = gbasis

    def condensed(self) -> NoReturn:
        raise NotImplementedError(
            "A virtual element cannot be split in two. Eliminate Basis.interior_dofs from the "
            "assembled matrix instead."
        )


class ElementVEM(PolygonalElement):
    """The conforming scalar virtual element of order k ≥ 1.

    Its DOFs are the vertex values, k − 1 per edge, and the moments against P(k−2) per cell and,
    in 3-D, per face. The dimension is that of the mesh.

    Parameters
    ----------
    space
        ``"enhanced"``, in which Π⁰ₖ is computable, or ``"regular"``, which has only Π⁰ₖ₋₂.
    polynomials
        What the moments are taken against: ``"orthonormal"`` or ``"monomial"``.
    edge_dofs
        ``"lobatto"``, values at the Gauss–Lobatto points, or ``"moments"``.
    stabilization
        The matrix W in r(u)ᵀ W r(v), where r(v) holds the DOFs of v − Πv. It is the identity
        for ``"dofi"``, times |E|^⅓/4 in 3-D; at least that and the consistency matrix's diagonal
        for ``"diagonal"``; and zero for ``None``. A function is called as
        ``f(consistency, vertices)`` with arrays ``(cell, dof, dof)`` and ``(axis, cell, vertex)``,
        and returns a number, diagonals ``(cell, dof)`` or matrices ``(cell, dof, dof)``.
    projector
        The Π of the stabilisation: ``"elliptic"`` or ``"l2"``.
    """

    nodal_dofs = 1  # elements that release 0.1 pickled do not hold it

    def __init__(
        self,
        k: int,
        *,
        space: str = "enhanced",
        polynomials: str = "orthonormal",
        edge_dofs: str = "lobatto",
        stabilization: Stabilization = "dofi",
        projector: str = "elliptic",
    ) -> None:
        self._method = Method(k, space, polynomials, edge_dofs, stabilization, projector)
        self.maxdeg = self._method.k
        self._count_dofs()

    def _counts(self) -> list[int]:
        return dofs_per_entity(self.maxdeg, self._dim)

    def __repr__(self) -> str:
        return f"ElementVEM({_arguments(self._method)})"


class ElementVectorVEM(ElementVector):
    """One :class:`ElementVEM` for each axis, with the same arguments: the velocity element.

    Unlike ``ElementVector(ElementVEM(k))`` it stabilises only ∂uᵢ/∂xⱼ with i ≠ j. So ``div(u)``
    is the projected divergence, and nearly incompressible materials do not lock.
    """

    __mul__ = _times

    def __init__(self, k: int, **options: Any) -> None:
        super().__init__(ElementVEM(k, **options))

    def __repr__(self) -> str:
        return f"ElementVectorVEM({_arguments(self.elem._method)})"


class ElementPolyDG(PolygonalElement):
    """Discontinuous polynomials: the pressure element.

    The DOFs are coefficients in a basis that is graded by degree, with (1/|E|) ∫ mᵢ mⱼ = δᵢⱼ.
    So a cell's first DOF is its mean, and the mass matrix is diagonal.
    """

    def __init__(self, degree: int) -> None:
        self.maxdeg = checked_degree("The degree", degree, 0)
        self._count_dofs()

    def __repr__(self) -> str:
        return f"ElementPolyDG({self.maxdeg})"


def in_dimension(element: Element, dim: int) -> Element:
    """The element with its DOFs counted for a mesh of that dimension: itself, or a copy."""
    if isinstance(element, PolygonalElement) and element.dim != dim:
        element = copy(element)
        element._dim = dim
        element._count_dofs()
    elif isinstance(element, ElementVector):
        member = in_dimension(element.elem, dim)
        if member is not element.elem:
            length = _OfMesh(dim) if isinstance(element.dim, _OfMesh) else element.dim
            element = copy(element)
            ElementVector.__init__(element, member, length)
    elif isinstance(element, ElementComposite):
        members = [in_dimension(member, dim) for member in element.elems]
        if members != list(element.elems) or element.edge_dofs:
            element = ElementComposite(*members)
            # scikit-fem writes the edges' names before the facets', but reads them after.
            names, start = element.dofnames, element.nodal_dofs
            middle, end = start + element.edge_dofs, len(names) - element.interior_dofs
            names[start:end] = names[middle:end] + names[start:middle]
    return element


def _arguments(method: Method) -> str:
    chosen = [(field, getattr(method, field.name)) for field in fields(method)[1:]]
    options = [f"{field.name}={value!r}" for field, value in chosen if value != field.default]
    return ", ".join([str(method.k), *options])
