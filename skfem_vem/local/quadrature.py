"""Positive rules on the unit interval, triangle and tetrahedron. Their weights sum to one."""

from functools import cache
from itertools import permutations

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi
from skfem.quadrature import get_quadrature_tet, get_quadrature_tri

Rule = tuple[np.ndarray, np.ndarray]

HIGHEST_TABULATED_ORDER = 19
# The symmetric rule of degree 5 on a tetrahedron: barycentric coordinates and weight of each orbit.
_A, _B, _C = 0.3108859192633006098, 0.0927352503108912264, 0.0455037041256496495
_ORBITS = {
    (_A, _A, _A, 1 - 3 * _A): 0.1126879257180158508,
    (_B, _B, _B, 1 - 3 * _B): 0.0734930431163619495,
    (_C, _C, 0.5 - _C, 0.5 - _C): 0.0425460207770814664,
}


@cache
def gauss(npoints: int) -> Rule:
    """Gauss–Legendre points and weights on [0, 1], exact to degree 2 npoints − 1."""
    points, weights = legendre.leggauss(npoints)
    return (points + 1) / 2, weights / 2


@cache
def lobatto(k: int) -> Rule:
    """The k + 1 Gauss–Lobatto points and weights on [0, 1], exact to degree 2k − 1."""
    inner = roots_jacobi(k - 1, 1, 1)[0] if k > 1 else []
    points = np.concatenate([[-1.0], inner, [1.0]])
    weights = 1 / (k * (k + 1) * legendre.Legendre.basis(k)(points) ** 2)
    return (points + 1) / 2, weights


@cache
def triangle_rule(order: int) -> Rule:
    """Points ``(2, point)`` and weights of the first positive rule that is exact to ``order``.

    These are scikit-fem's rules as far as its tables go, so that a triangle gets the very
    points that a finite element would.
    """
    for degree in range(max(order, 2), HIGHEST_TABULATED_ORDER + 1):
        points, weights = get_quadrature_tri(degree)
        if weights.min() > 0:
            return points, 2 * weights
    (s, ws), (t, wt) = gauss((order + 3) // 2), gauss((order + 2) // 2)
    points = np.array([np.repeat(s, len(t)), np.outer(1 - s, t).ravel()])
    return points, 2 * np.outer(ws * (1 - s), wt).ravel()


@cache
def tetrahedron_rule(order: int) -> Rule:
    """Points ``(3, point)`` inside the tetrahedron, and weights, exact to ``order``.

    Of scikit-fem's rules, only those of degree 2 and 6 are positive and stay off the faces.
    """
    if order <= 2 or order == 6:
        points, weights = get_quadrature_tet(2 if order <= 2 else 7)
        return points, 6 * weights
    if order <= 5:
        rows = [(*x, w) for orbit, w in _ORBITS.items() for x in sorted(set(permutations(orbit)))]
        table = np.array(rows).T
        return table[1:4], table[4]
    # Gauss–Jacobi on a cube that is collapsed onto the tetrahedron.
    nodes, factors = zip(*(roots_jacobi(order // 2 + 1, a, 0) for a in (2, 1, 0)), strict=True)
    r, s, t = (np.reshape(np.meshgrid(*nodes, indexing="ij"), (3, -1)) + 1) / 2
    weights = np.einsum("i,j,k->ijk", *factors).ravel()
    return np.array([r, (1 - r) * s, (1 - r) * (1 - s) * t]), weights / weights.sum()


def unit_rule(order: int, dim: int) -> Rule:
    """The rule on the unit triangle or tetrahedron."""
    return triangle_rule(order) if dim == 2 else tetrahedron_rule(order)


def simplex_rule(corners: np.ndarray, measures: np.ndarray, order: int) -> Rule:
    """Points ``(axis, cell, point)`` and weights on simplices ``(axis, cell, simplex, corner)``."""
    dim, ncells = corners.shape[:2]
    unit, weights = unit_rule(order, dim)
    points = corners.reshape(-1, dim + 1) @ np.vstack([1 - unit.sum(axis=0), unit])
    return points.reshape(dim, ncells, -1), np.outer(measures, weights).reshape(ncells, -1)


@cache
def rounded_order(order: int, dim: int) -> int:
    """The highest degree that gets the same rule as ``order``."""
    while len(unit_rule(order + 1, dim)[1]) == len(unit_rule(order, dim)[1]):
        order += 1
    return order
