"""Lifts: the stabilisation as values at the quadrature points, so that any form picks it up.

Adding Σⱼ (L v)ⱼ φⱼ to a projection, with the φⱼ orthonormal and orthogonal to all else, adds LᵀL to
a form's matrix, with the form's own coefficient. The idea is that of Di Pietro, Droniou and Manzini
(2018).

Here φⱼ lives at one *site*: a point of the rule that is listed dim + 2 times, each with an equal
share of its weight. The value and the derivatives take the copies with orthogonal patterns that sum
to zero. So no lift meets a function of x, or a lift of another kind, whatever the coefficient.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import helmert

from .dense import gram_schmidt, transposed
from .method import count_dofs
from .polynomials import dimension
from .quadrature import Rule, rounded_order, unit_rule

# By dimension, for the value and each derivative: the factor at each copy, of mean square 1.
PATTERNS = {
    2: np.array([[1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]]),
    3: helmert(5) * np.sqrt(5),
}
_GOLDEN = (5**0.5 - 1) / 2


def count_sites(entities: Sequence[int], order: int) -> int:
    """N − dim P(k), for the highest k that the rule serves. So all elements get the same points."""
    dim = len(entities) - 1
    k = rounded_order(order, dim) // 2
    return count_dofs(k, entities) - dimension(k, dim)


def count_simplices(entities: Sequence[int]) -> int:
    """How many tile a cell. A polyhedron has one on each triangle of its faces, or is one."""
    nvertices, dim = entities[0], len(entities) - 1
    return 1 if nvertices == dim + 1 else (dim - 1) * (nvertices - 2)


def count_points(entities: Sequence[int], order: int) -> int:
    """The number of points that a form sees in a cell."""
    dim = len(entities) - 1
    plain = count_simplices(entities) * len(unit_rule(order, dim)[1])
    return plain + (dim + 1) * count_sites(entities, order)


def with_sites(rule: Rule, count: int) -> tuple[Rule, np.ndarray]:
    """The rule with its heaviest points made sites, and where their copies are.

    Points are ``(axis, cell, point)``, weights ``(cell, point)``, copies ``(copy, cell, site)``.
    """
    points, weights = rule
    (ncells, size), extra = weights.shape, len(points) + 1
    # The fixed shuffle settles ties, which round-off would otherwise do.
    first = np.argsort(-weights * (1 + np.arange(size) * _GOLDEN % 1 / 4), axis=1)[:, :count]
    cells = np.arange(ncells)[:, None]
    others = size + np.arange(extra * count).reshape(extra, 1, count)
    weights = weights.copy()
    weights[cells, first] /= extra + 1
    points, weights = (
        np.concatenate([a, *[a[..., cells, first]] * extra], axis=-1) for a in (points, weights)
    )
    return (points, weights), np.array(np.broadcast_arrays(first, *others))


def add_lift(
    table: np.ndarray, rows: np.ndarray, which: int, copies: np.ndarray, weights: np.ndarray
) -> None:
    """Add Σⱼ φⱼ Lⱼ to ``table``, ``(cell, point, dof)``. ``rows`` is L, ``(cell, j, dof)``.

    ``which`` is 0 for a value, and 1 + d for the derivative along axis d.
    """
    cells, copies = np.arange(len(rows))[:, None], copies[..., : rows.shape[1]]
    lift = rows / np.sqrt(len(copies) * weights[cells, copies[0], None])
    for factor, points in zip(PATTERNS[len(copies) - 2][which], copies, strict=True):
        table[cells, points] += factor * lift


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
