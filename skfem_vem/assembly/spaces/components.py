"""An element taken apart into its scalar components."""

from dataclasses import dataclass, replace

import numpy as np
from skfem import Element, ElementComposite, ElementVector

from ...local.method import Method
from .elements import ElementPolyDG, ElementVectorVEM, ElementVEM, RefPolygon, is_piecewise_constant

# A form can ask a component for its value, or for its derivative along axis d, which is 1 + d.
VALUE = 0


@dataclass(frozen=True, eq=False)
class Component:
    """One scalar unknown.

    Attributes
    ----------
    method
        None for discontinuous polynomials.
    rows
        Its rows in ``nodal_dofs``, in 3-D ``edge_dofs``, ``facet_dofs`` and ``interior_dofs``.
    lift
        The share of the stabilisation in each derivative; the squares sum to one.
    field, index, shape
        Which argument of a form holds it, where in that argument, and the argument's shape.
    """

    method: Method | None
    degree: int
    rows: tuple[np.ndarray, ...]
    lift: tuple[float, ...]
    field: int = 0
    index: tuple[int, ...] = ()
    shape: tuple[int, ...] = ()

    @property
    def dim(self) -> int:
        return len(self.lift)

    def share(self, which: int) -> float:
        """The factor on the lift of the value or of a derivative; zero if it has none."""
        return 0 if self.method is None else 1 if which == VALUE else self.lift[which - 1]


Channel = tuple[Component, int]


def channels(parts: list[Component]) -> list[Channel]:
    """The value and each derivative of each component."""
    return [(part, which) for part in parts for which in range(1 + part.dim)]


def dof_counts(element: Element, dim: int) -> np.ndarray:
    """The number of DOFs on an entity of each dimension."""
    edges = [element.edge_dofs] if dim == 3 else []
    return np.array([element.nodal_dofs, *edges, element.facet_dofs, element.interior_dofs])


def _spread(axes: np.ndarray) -> tuple[float, ...]:
    """Equal shares for the derivatives in a mask."""
    return tuple(np.sqrt(axes / axes.sum()).tolist())


def is_polygonal(element: Element) -> bool:
    """Whether the element is built from this package's."""
    return getattr(element, "refdom", None) is RefPolygon


def components(element: Element, dim: int = 2) -> list[Component]:
    """The scalar components, in the order in which scikit-fem numbers their DOFs."""
    if isinstance(element, ElementComposite):
        counts = [dof_counts(member, dim) for member in element.elems]
        starts = np.cumsum(counts, axis=0) - counts
        return [
            replace(part, field=field, rows=tuple(map(np.add, part.rows, starts[field])))
            for field, member in enumerate(element.elems)
            for part in components(member, dim)
        ]
    if isinstance(element, ElementVector):
        spares_divergence = isinstance(element, ElementVectorVEM)
        return [
            replace(
                part,
                rows=tuple(rows * element.dim + i for rows in part.rows),
                index=(i, *part.index),
                shape=(element.dim, *part.shape),
                lift=_spread(np.arange(dim) != i) if spares_divergence else part.lift,
            )
            for i in range(element.dim)
            for part in components(element.elem, dim)
        ]
    if isinstance(element, ElementVEM | ElementPolyDG) or is_piecewise_constant(element):
        method = element._method if isinstance(element, ElementVEM) else None
        rows = tuple(map(np.arange, dof_counts(element, dim)))
        return [Component(method, element.maxdeg, rows, _spread(np.ones(dim)))]
    if isinstance(element, Element):
        raise TypeError(
            f"{type(element).__name__} is not defined on polygons or polyhedra. Use ElementVEM(k) "
            "for a continuous field and ElementPolyDG(degree) for a discontinuous one."
        )
    raise TypeError(f"Expected an element, such as ElementVEM(2), not {element!r}.")


def field_shapes(parts: list[Component]) -> list[tuple[int, ...]]:
    """The tensor shape of each of a form's arguments."""
    return list({part.field: part.shape for part in parts}.values())
