"""Rules with positive weights on the unit interval and the unit triangle. Weights sum to one."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi
from skfem.quadrature import get_quadrature_tri

Rule = tuple[np.ndarray, np.ndarray]

HIGHEST_TABULATED_ORDER = 19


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
def rounded_order(order: int) -> int:
    """The highest degree that gets the same rule as ``order``."""
    while len(triangle_rule(order + 1)[1]) == len(triangle_rule(order)[1]):
        order += 1
    return order
