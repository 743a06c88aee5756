"""An element taken apart into its scalar components."""

from dataclasses import dataclass, replace

import numpy as np
from skfem import Element, ElementComposite, ElementVector

from ...local.method import Method
from .elements import ElementPolyDG, ElementVectorVEM, ElementVEM, RefPolygon, is_piecewise_constant

# What a form can ask of a component.
VALUE, DX, DY = PARTS = range(3)


@dataclass(frozen=True, eq=False)
class Component:
    """One scalar unknown.

    Attributes
    ----------
    method
        None for discontinuous polynomials.
    rows
        Its rows in ``nodal_dofs``, ``facet_dofs`` and ``interior_dofs``.
    field, index, shape
        Which argument of a form holds it, where in that argument, and the argument's shape.
    lift
        The share of the stabilisation in ∂/∂x and in ∂/∂y; the squares sum to one.
    """

    method: Method | None
    degree: int
    rows: tuple[np.ndarray, ...]
    field: int = 0
    index: tuple[int, ...] = ()
    shape: tuple[int, ...] = ()
    lift: tuple[float, float] = (0.5**0.5, 0.5**0.5)

    def share(self, which: int) -> float:
        """The factor on the lift of the value or of a derivative; zero if it has none."""
        return 0 if self.method is None else 1 if which == VALUE else self.lift[which - 1]


Channel = tuple[Component, int]


def dof_counts(element: Element) -> np.ndarray:
    """The number of DOFs per vertex, per facet and per cell."""
    return np.array([element.nodal_dofs, element.facet_dofs, element.interior_dofs])


def is_polygonal(element: Element) -> bool:
    """Whether the element is built from this package's."""
    return getattr(element, "refdom", None) is RefPolygon


def components(element: Element) -> list[Component]:
    """The scalar components, in the order in which scikit-fem numbers their DOFs."""
    if isinstance(element, ElementComposite):
        starts = np.cumsum([[0, 0, 0], *map(dof_counts, element.elems)], axis=0)
        return [
            replace(part, field=field, rows=tuple(map(np.add, part.rows, starts[field])))
            for field, member in enumerate(element.elems)
            for part in components(member)
        ]
    if isinstance(element, ElementVector):
        return [
            replace(
                part,
                rows=tuple(rows * element.dim + i for rows in part.rows),
                index=(i, *part.index),
                shape=(element.dim, *part.shape),
                lift=(i, 1 - i) if isinstance(element, ElementVectorVEM) else part.lift,
            )
            for i in range(element.dim)
            for part in components(element.elem)
        ]
    if isinstance(element, ElementVEM | ElementPolyDG) or is_piecewise_constant(element):
        method = element._method if isinstance(element, ElementVEM) else None
        return [Component(method, element.maxdeg, tuple(map(np.arange, dof_counts(element))))]
    if isinstance(element, Element):
        raise TypeError(
            f"{type(element).__name__} is not defined on polygons. Use ElementVEM(k) for a "
            "continuous field and ElementPolyDG(degree) for a discontinuous one."
        )
    raise TypeError(f"Expected an element, such as ElementVEM(2), not {element!r}.")


def field_shapes(parts: list[Component]) -> list[tuple[int, ...]]:
    """The tensor shape of each of a form's arguments."""
    return list({part.field: part.shape for part in parts}.values())
