"""Lifts: the stabilisation as values at the quadrature points, so that any form picks it up.

Adding Σⱼ (L v)ⱼ φⱼ to a projection, with the φⱼ orthonormal and orthogonal to all else, adds LᵀL to
a form's matrix, with the form's own coefficient. The idea is that of Di Pietro, Droniou and Manzini
(2018).

Here φⱼ lives at one *site*: a point of the rule that is listed four times, each with a quarter of
its weight. The value, ∂/∂x and ∂/∂y take the copies with three orthogonal patterns of signs. So no
lift meets a function of x, or a lift of another kind, whatever the coefficient.
"""

from functools import lru_cache

import numpy as np

from .dense import gram_schmidt, transposed
from .quadrature import Rule, rounded_order, triangle_rule

# For the value, ∂/∂x and ∂/∂y: the sign at each copy of a site.
SIGNS = np.array([[1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])
_GOLDEN = (5**0.5 - 1) / 2


def count_sites(nvertices: int, order: int) -> int:
    """N − dim P(k), for the highest k that the rule serves. So all elements get the same points."""
    return rounded_order(order) // 2 * (nvertices - 2) - 1


def count_points(nvertices: int, order: int) -> int:
    """The number of points that a form sees in a polygon."""
    return (nvertices - 2) * len(triangle_rule(order)[1]) + 3 * count_sites(nvertices, order)


def with_sites(rule: Rule, count: int) -> tuple[Rule, np.ndarray]:
    """The rule with its heaviest points made sites, and where their copies are.

    Points are ``(2, cell, point)``, weights ``(cell, point)`` and copies ``(copy, cell, site)``.
    """
    points, weights = rule
    ncells, size = weights.shape
    # The fixed shuffle settles ties, which round-off would otherwise do.
    first = np.argsort(-weights * (1 + np.arange(size) * _GOLDEN % 1 / 4), axis=1)[:, :count]
    cells, others = np.arange(ncells)[:, None], size + np.arange(3 * count).reshape(3, 1, count)
    weights = weights.copy()
    weights[cells, first] /= 4
    points, weights = (
        np.concatenate([a, *[a[..., cells, first]] * 3], axis=-1) for a in (points, weights)
    )
    return (points, weights), np.array(np.broadcast_arrays(first, *others))


def add_lift(
    table: np.ndarray, rows: np.ndarray, signs: np.ndarray, copies: np.ndarray, weights: np.ndarray
) -> None:
    """Add Σⱼ φⱼ Lⱼ to ``table``, ``(cell, point, dof)``. ``rows`` is L, ``(cell, j, dof)``."""
    cells, copies = np.arange(len(rows))[:, None], copies[..., : rows.shape[1]]
    lift = rows / np.sqrt(4 * weights[cells, copies[0], None])
    for sign, points in zip(signs, copies, strict=True):
        table[cells, points] += sign * lift


def compressed(residuals: np.ndarray, rank: int) -> np.ndarray:
    """L, ``(cell, rank, dof)``, with LᵀL = rᵀr."""
    span = gram_schmidt(residuals @ _generic_columns(residuals.shape[2], rank))[0]
    return transposed(span) @ residuals


@lru_cache(maxsize=64)
def _generic_columns(nrows: int, ncolumns: int) -> np.ndarray:
    """A fixed matrix in general position.

    Orthonormalising its image, unlike pivoting, varies smoothly with the cell, so round-off cannot
    pick another lift for the same cell.
    """
    return np.random.default_rng(0).uniform(-1, 1, (ncolumns, nrows)).T
