"""Orthonormal polynomials on polygons and polyhedra."""

from functools import cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from .dense import cholesky_and_inverse, gram, gram_schmidt, transposed
from .geometry import ALL, Geometry, Rows
from .polygons import Polygons, following
from .quadrature import gauss

# Up to this degree a Gram matrix of monomials loses under three digits; beyond it QR is used.
HIGHEST_GRAM_DEGREE = 3


def dimension(degree: int, dim: int = 2) -> int:
    """dim P(degree) in ``dim`` variables; zero at a negative degree."""
    return comb(degree + dim, dim) if degree >= 0 else 0


@cache
def exponents(degree: int, dim: int) -> np.ndarray:
    """The powers of 1, ξ, η, ξ², ξη, η², ..., ``(axis, monomial)``."""
    products = (p for d in range(degree + 1) for p in combinations_with_replacement(range(dim), d))
    powers = [[factors.count(axis) for axis in range(dim)] for factors in products]
    return np.array(powers, dtype=int).reshape(-1, dim).T


def monomials(points: np.ndarray, degree: int) -> np.ndarray:
    """1, ξ, η, ξ², ξη, η², ... at points ``(axis, ...)``, as ``(monomial, ...)``."""
    dim = len(points)
    values = np.empty((dimension(degree, dim), *points.shape[1:]))
    values[0] = 1
    for d in range(degree):
        end = row = dimension(d, dim)
        for axis in range(dim):
            # The last monomials of degree d are those that are free of the earlier axes.
            count = dimension(d, dim - 1 - axis)
            np.multiply(values[end - count : end], points[axis], out=values[row : row + count])
            row += count
    return values


@cache
def differentiation(degree: int, dim: int) -> np.ndarray:
    """∂μᵢ/∂ξᵣ = Σⱼ Δ[r, i, j] μⱼ for the monomials μ, with j up to one degree less."""
    high, low = exponents(degree, dim)[:, :, None], exponents(degree - 1, dim)[:, None, :]
    steps = np.eye(dim, dtype=int)[:, :, None, None]
    return np.array([high[r] * (high - steps[r] == low).all(axis=0) for r in range(dim)], float)


def monomial_gram(polygons: Polygons, degree: int) -> np.ndarray:
    """The mean of μᵢ μⱼ over each polygon, ``(cell, i, j)``, with no need of triangles.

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
    a, b = exponents(degree, 2)[:, :, None] + exponents(degree, 2)[:, None, :]
    return moments[:, a, b] * (2 / (a + b + 2)) / moments[:, :1, :1]


class Polynomials:
    """The basis m of P(degree), graded by degree, with (1/|E|) ∫ mᵢ mⱼ = δᵢⱼ.

    It is Gram–Schmidt on the monomials μ of the cell's frame, so a lower degree has the same
    first members. With lower triangular matrices ``(cell, i, j)``, μ = ``factor`` m and
    m = ``inverse`` μ.
    """

    def __init__(self, geometry: Geometry, degree: int) -> None:
        self.geometry, self.degree, self.size = geometry, degree, dimension(degree, geometry.dim)
        if degree <= 1:
            self.factor = self.inverse = np.tile(np.eye(self.size), (geometry.ncells, 1, 1))
        elif degree > HIGHEST_GRAM_DEGREE:
            upper = gram_schmidt(self._samples())[1]
            self.factor = transposed(upper).copy()
            self.inverse = transposed(np.linalg.inv(upper)).copy()
        elif isinstance(geometry, Polygons):
            self.factor, self.inverse = cholesky_and_inverse(monomial_gram(geometry, degree))
        else:
            self.factor, self.inverse = cholesky_and_inverse(gram(self._samples()))

    def _samples(self) -> np.ndarray:
        """X, ``(cell, point, monomial)``, such that XᵀX holds the means of μᵢ μⱼ."""
        offsets, weights = self.geometry.rule(2 * self.degree)
        shares = weights / self.geometry.measures[:, None]
        return transposed(self.monomials(offsets) * np.sqrt(shares)[:, None])

    def monomials(self, offsets: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        """μ at offsets ``(axis, row, point)``, as ``(row, monomial, point)``."""
        return monomials(self.geometry.in_frame(offsets, rows), self.degree).transpose(1, 0, 2)

    def values(self, offsets: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        """m at offsets ``(axis, row, point)`` in the cells ``rows``, as ``(row, m, point)``."""
        values = self.monomials(offsets, rows)
        return values if self.degree <= 1 else self.inverse[rows] @ values

    def monomial_gradients(self) -> np.ndarray:
        """∂μᵢ/∂x_d = Σⱼ out[cell, i, d, j] mⱼ, with j up to one degree less."""
        dim, ncells = self.geometry.dim, self.geometry.ncells
        low = dimension(self.degree - 1, dim)
        # One product gives all directions: chain[r, e, i, d, j] = Δ[r, i, j] δ(e, d).
        chain = np.einsum("rij,ed->reidj", differentiation(self.degree, dim), np.eye(dim))
        slopes = self.geometry.frame.reshape(-1, ncells).T @ chain.reshape(dim * dim, -1)
        slopes = slopes.reshape(ncells, dim * self.size, low)
        if self.degree > 2:
            slopes = slopes @ self.factor[:, :low, :low]
        return slopes.reshape(ncells, self.size, dim, low)

    def gradients(self) -> np.ndarray:
        """∂mᵢ/∂x_d = Σⱼ out[cell, i, d, j] mⱼ, with j up to one degree less."""
        slopes = self.monomial_gradients()
        return (self.inverse @ slopes.reshape(len(slopes), self.size, -1)).reshape(slopes.shape)
