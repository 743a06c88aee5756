"""The arguments that a form receives."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import DTypeLike
from skfem import DiscreteField

from .components import VALUE, Component, field_shapes


class NoSecondDerivatives(NotImplementedError, AttributeError):
    """Also an AttributeError, so that scikit-fem's copying of fields passes over it."""


def _missing(self: DiscreteField) -> NoReturn:
    raise NoSecondDerivatives(
        "These elements have no second derivatives in a form. Write the problem as a system of "
        "second-order equations, or project the gradient with Basis.project and differentiate that."
    )


class Field(DiscreteField):
    """A value ``(..., row, point)`` with its ``grad``, ``(..., axis, row, point)``."""

    hess = grad3 = grad4 = grad5 = grad6 = property(_missing, lambda self, value: None)

    def get(self, n: int) -> np.ndarray | None:
        return super().get(n) if n < 2 else None

    def __getitem__(self, key: Any) -> Any:
        # The parent copies the whole array before it indexes.
        return np.asarray(self)[key].copy()


def empty_fields(
    parts: list[Component], points: tuple[int, ...], dtype: DTypeLike = float
) -> list[Field]:
    """One zero field for each argument that the components make up."""
    return [
        Field(np.zeros(shape + points, dtype), np.zeros((*shape, parts[0].dim, *points), dtype))
        for shape in field_shapes(parts)
    ]


def slot(fields: Sequence[Field], part: Component, which: int) -> np.ndarray:
    """The view ``(row, point)`` of a component's value or derivative."""
    field = fields[part.field]
    return np.asarray(field)[part.index] if which == VALUE else field.grad[part.index][which - 1]


def packed(fields: Sequence[np.ndarray]) -> Any:
    """A lone field as itself and several as a tuple, as scikit-fem returns them."""
    return fields[0] if len(fields) == 1 else tuple(fields)
