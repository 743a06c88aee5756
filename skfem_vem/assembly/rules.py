"""The quadrature of a basis on polygons or polyhedra, which an order alone settles."""

from math import factorial

import numpy as np

from ..local.lifts import count_points, count_simplices, count_sites, with_sites
from ..local.quadrature import rounded_order, unit_rule
from .spaces.incidence import keys_of

MAX_INTORDER = 100


class Quadrature(tuple):
    """``basis.quadrature``: scikit-fem's pair (X, W), which remembers its order."""

    intorder: int


def checked_order(intorder: int, quadrature: object, degree: int, dim: int) -> int:
    """The order of the rule that a basis of that degree gets; ``quadrature`` overrides."""
    if isinstance(quadrature, Quadrature):
        intorder = quadrature.intorder
    elif quadrature is not None:
        raise ValueError(
            "Polygons and polyhedra have no reference cell for a quadrature rule of your own. Pass "
            "intorder, or the quadrature of another skfem_vem Basis."
        )
    if intorder not in range(MAX_INTORDER + 1):
        raise ValueError(f"intorder must be an integer up to {MAX_INTORDER}, not {intorder!r}.")
    needed = 2 * degree
    if rounded_order(int(intorder), dim) < needed:
        least = next(order for order in range(needed + 1) if rounded_order(order, dim) >= needed)
        raise ValueError(
            f"intorder={intorder} is too low for degree {degree}: the least that works "
            f"is intorder={least}, which gives a rule of degree {needed} or more. With several "
            "bases, build the one of highest degree first and the others by with_element."
        )
    return rounded_order(int(intorder), dim)


def points_per_row(entities: np.ndarray, order: int) -> np.ndarray:
    """The number of points in cells or faces with the counts ``entities``, ``(kind, row)``."""
    _, first, inverse = np.unique(keys_of(entities), return_index=True, return_inverse=True)
    return np.array([count_points(row, order) for row in entities.T[first].tolist()], int)[inverse]


def widest_rule(entities: np.ndarray, order: int) -> Quadrature:
    """The unit simplex's rule, once for each simplex of the largest row, and that row's sites."""
    widest, dim = entities[:, points_per_row(entities, order).argmax()].tolist(), len(entities) - 1
    points, weights = (np.tile(a, count_simplices(widest)) for a in unit_rule(order, dim))
    plain = points[:, None], weights[None] / factorial(dim)
    points, weights = with_sites(plain, count_sites(widest, order))[0]
    rule = Quadrature([points[:, 0], weights[0]])
    rule.intorder = order
    return rule
