"""The elements that users name."""

from dataclasses import fields
from typing import Any, NoReturn

import numpy as np
from skfem import Element, ElementQuad0, ElementTriP0, ElementVector
from skfem.refdom import Refdom, RefLine

from ...local.method import Method, Stabilization, checked_degree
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
    """Stands in for the reference cell that polygons do not have."""

    p = np.zeros((2, 0))
    brefdom = RefLine
    name = "Polygonal"


def is_piecewise_constant(element: object) -> bool:
    """Whether it is one of the two elements of scikit-fem that suit any polygon."""
    return type(element) in (ElementTriP0, ElementQuad0)


def _times(self: Element, other: Element) -> Element:
    return Element.__mul__(self, ElementPolyDG(0) if is_piecewise_constant(other) else other)


class PolygonalElement(Element):
    """What scikit-fem needs of an element in order to combine it with others."""

    refdom = RefPolygon
    __mul__ = _times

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

    Its DOFs are the vertex values, k − 1 per edge, and the moments against P(k−2) per cell.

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
        for ``"dofi"``, max(1, the consistency matrix's diagonal) for ``"diagonal"``, and zero
        for ``None``. A function is called as ``f(consistency, vertices)`` with arrays
        ``(cell, dof, dof)`` and ``(2, cell, vertex)``, and returns a number, diagonals
        ``(cell, dof)`` or matrices ``(cell, dof, dof)``.
    projector
        The Π of the stabilisation: ``"elliptic"`` or ``"l2"``.
    """

    nodal_dofs = 1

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
        # scikit-fem's attribute edge_dofs counts DOFs on edges in 3-D, and stays zero.
        self.facet_dofs = self.maxdeg - 1
        self.interior_dofs = dimension(self.maxdeg - 2)
        self.dofnames = ["u"] * (1 + self.facet_dofs + self.interior_dofs)

    def __repr__(self) -> str:
        return f"ElementVEM({_arguments(self._method)})"


class ElementVectorVEM(ElementVector):
    """Two copies of :class:`ElementVEM`, with the same arguments: the velocity element.

    Unlike ``ElementVector(ElementVEM(k))`` it stabilises only ∂uₓ/∂y and ∂u_y/∂x. So ``div(u)``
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
        self.interior_dofs = dimension(self.maxdeg)
        self.dofnames = ["u"] * self.interior_dofs

    def __repr__(self) -> str:
        return f"ElementPolyDG({self.maxdeg})"


def _arguments(method: Method) -> str:
    chosen = [(field, getattr(method, field.name)) for field in fields(method)[1:]]
    options = [f"{field.name}={value!r}" for field, value in chosen if value != field.default]
    return ", ".join([str(method.k), *options])
