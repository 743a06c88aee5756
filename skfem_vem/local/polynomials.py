"""Orthonormal polynomials on polygons."""

from functools import cache

import numpy as np

from .dense import cholesky_and_inverse, gram_schmidt, transposed
from .polygons import Polygons, following
from .quadrature import gauss

# Up to this degree a Gram matrix of monomials loses under three digits; beyond it QR is used.
HIGHEST_GRAM_DEGREE = 3


def dimension(degree: int) -> int:
    """dim P(degree); zero at degree −1."""
    return (degree + 1) * (degree + 2) // 2


@cache
def exponents(degree: int) -> np.ndarray:
    """The powers of 1, ξ, η, ξ², ξη, η², ..., ``(2, monomial)``."""
    pairs = [(d - j, j) for d in range(degree + 1) for j in range(d + 1)]
    return np.array(pairs, dtype=int).reshape(-1, 2).T


def monomials(points: np.ndarray, degree: int) -> np.ndarray:
    """1, ξ, η, ξ², ξη, η², ... at points ``(2, ...)``, as ``(monomial, ...)``."""
    values = np.empty((dimension(degree), *points.shape[1:]))
    values[0] = 1
    for d in range(1, degree + 1):
        previous, first = dimension(d - 2), dimension(d - 1)
        np.multiply(values[previous:first], points[0], out=values[first : first + d])
        np.multiply(values[first - 1], points[1], out=values[first + d])
    return values


@cache
def differentiation(degree: int) -> np.ndarray:
    """∂μᵢ/∂ξᵣ = Σⱼ Δ[r, i, j] μⱼ for the monomials μ, with j up to one degree less."""
    high, low = exponents(degree)[:, :, None], exponents(degree - 1)[:, None, :]
    steps = np.eye(2, dtype=int)[:, :, None, None]
    return np.array([high[r] * (high - steps[r] == low).all(axis=0) for r in range(2)], dtype=float)


def monomial_gram(polygons: Polygons, degree: int) -> np.ndarray:
    """The mean of μᵢ μⱼ over each cell, ``(cell, i, j)``.

    A homogeneous polynomial μ of degree d integrates as ∮ μ ξ·n / (d + 2).
    """
    t, weights = gauss(degree + 1)
    start = polygons.in_frame(polygons.vertices)
    end = following(start)
    points = np.stack([start, end], axis=-1).reshape(-1, 2) @ np.array([1 - t, t])
    points = points.reshape(2, polygons.ncells, -1)
    powers = np.empty((2 * degree + 1, *points.shape))
    powers[0, 0] = np.outer(start[0] * end[1] - start[1] * end[0], weights).reshape(points[0].shape)
    powers[0, 1] = 1
    for d in range(2 * degree):
        np.multiply(powers[d], points, out=powers[d + 1])
    moments = powers[:, 0].transpose(1, 0, 2) @ powers[:, 1].transpose(1, 2, 0)
    a, b = exponents(degree)[:, :, None] + exponents(degree)[:, None, :]
    return moments[:, a, b] * (2 / (a + b + 2)) / moments[:, :1, :1]


class Polynomials:
    """The basis m of P(degree), graded by degree, with (1/|E|) ∫ mᵢ mⱼ = δᵢⱼ.

    It is Gram–Schmidt on the monomials μ of the cell's frame, so a lower degree has the same
    first members. With lower triangular matrices ``(cell, i, j)``, μ = ``factor`` m and
    m = ``inverse`` μ.
    """

    def __init__(self, polygons: Polygons, degree: int) -> None:
        self.polygons, self.degree, self.size = polygons, degree, dimension(degree)
        if degree <= 1:
            self.factor = self.inverse = np.tile(np.eye(self.size), (polygons.ncells, 1, 1))
        elif degree <= HIGHEST_GRAM_DEGREE:
            self.factor, self.inverse = cholesky_and_inverse(monomial_gram(polygons, degree))
        else:
            offsets, weights = polygons.rule(2 * degree)
            samples = self.monomials(offsets) * np.sqrt(weights / polygons.areas[:, None])[:, None]
            upper = gram_schmidt(transposed(samples))[1]
            self.factor = transposed(upper).copy()
            self.inverse = transposed(np.linalg.inv(upper)).copy()

    def monomials(self, offsets: np.ndarray) -> np.ndarray:
        """μ at offsets ``(2, cell, point)``, as ``(cell, monomial, point)``."""
        return monomials(self.polygons.in_frame(offsets), self.degree).transpose(1, 0, 2)

    def values(self, offsets: np.ndarray) -> np.ndarray:
        """m at offsets ``(2, cell, point)``, as ``(cell, polynomial, point)``."""
        values = self.monomials(offsets)
        return values if self.degree <= 1 else self.inverse @ values

    def monomial_gradients(self) -> np.ndarray:
        """∂μᵢ/∂x_d = Σⱼ out[cell, i, d, j] mⱼ, with j up to one degree less."""
        low, ncells = dimension(self.degree - 1), self.polygons.ncells
        # One product gives both directions: chain[r, e, i, d, j] = Δ[r, i, j] δ(e, d).
        chain = np.einsum("rij,ed->reidj", differentiation(self.degree), np.eye(2))
        slopes = self.polygons.frame.reshape(4, ncells).T @ chain.reshape(4, 2 * self.size * low)
        slopes = slopes.reshape(ncells, 2 * self.size, low)
        if self.degree > 2:
            slopes = slopes @ self.factor[:, :low, :low]
        return slopes.reshape(ncells, self.size, 2, low)

    def gradients(self) -> np.ndarray:
        """∂mᵢ/∂x_d = Σⱼ out[cell, i, d, j] mⱼ, with j up to one degree less."""
        slopes = self.monomial_gradients()
        return (self.inverse @ slopes.reshape(len(slopes), self.size, -1)).reshape(slopes.shape)
