"""Orthonormal polynomials on polygons and polyhedra."""

import copy
from functools import cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from .dense import gram, gram_factors, gram_schmidt, transposed
from .geometry import ALL, Geometry, Rows
from .polygons import Polygons
from .quadrature import gauss

# The most by which the monomials' Gram matrix may magnify round-off. Other cells go through QR.
GREATEST_GROWTH = 1000
HIGHEST_GRAM_DEGREE = 5  # beyond it, even a disc's does more


@cache
def dimension(degree: int, dim: int = 2) -> int:
    """dim P(degree) in ``dim`` variables; zero at a negative degree."""
    return comb(degree + dim, dim) if degree >= 0 else 0


@cache
def exponents(degree: int, dim: int) -> np.ndarray:
    """The powers of 1, ξ, η, ξ², ξη, η², ..., ``(axis, monomial)``."""
    products = (p for d in range(degree + 1) for p in combinations_with_replacement(range(dim), d))
    powers = [[factors.count(axis) for axis in range(dim)] for factors in products]
    return np.array(powers, dtype=int).reshape(-1, dim).T


@cache
def recursion(degree: int, dim: int) -> list[tuple[slice, slice, int]]:
    """Each run of monomials, as an earlier run times the variable of one axis."""
    steps = []
    for d in range(degree):
        end = row = dimension(d, dim)
        for axis in range(dim):
            # The last monomials of degree d are those that are free of the earlier axes.
            count = dimension(d, dim - 1 - axis)
            steps.append((slice(row, row + count), slice(end - count, end), axis))
            row += count
    return steps


def monomials(points: np.ndarray, degree: int) -> np.ndarray:
    """1, ξ, η, ξ², ξη, η², ... at points ``(axis, ...)``, as ``(monomial, ...)``."""
    values = np.empty((dimension(degree, len(points)), *points.shape[1:]))
    values[0] = 1
    for run, earlier, axis in recursion(degree, len(points)):
        np.multiply(values[earlier], points[axis], out=values[run])
    return values


def composed(affine: np.ndarray, degree: int) -> np.ndarray:
    """The monomials of ξ = a + b s + c t in those of s and t, ``(of ξ, of s and t, row)``.

    ``affine`` is ``(axis, 3, row)``, and holds a, b and c.
    """
    terms = np.zeros((dimension(degree, len(affine)), degree + 1, degree + 1, affine.shape[2]))
    terms[0, 0, 0] = 1
    for run, earlier, axis in recursion(degree, len(affine)):
        (a, b, c), lower = affine[axis], terms[earlier, :-1, :-1]
        terms[run, :-1, :-1] = a * lower
        terms[run, 1:, :-1] += b * lower
        terms[run, :-1, 1:] += c * lower
    s, t = exponents(degree, 2)
    return terms[:, s, t]


@cache
def _chain_rule(degree: int, dim: int) -> np.ndarray:
    """∂μᵢ/∂x_d = Σ out[r, e, i, d, j] (∂ξᵣ/∂xₑ) μⱼ, with j up to one degree less."""
    high, low = exponents(degree, dim)[:, :, None], exponents(degree - 1, dim)[:, None, :]
    steps = np.eye(dim, dtype=int)[:, :, None, None]
    slopes = [high[r] * (high - steps[r] == low).all(axis=0) for r in range(dim)]
    return np.einsum("rij,ed->reidj", slopes, np.eye(dim), order="C")


def monomial_gram(polygons: Polygons, degree: int) -> np.ndarray:
    """The mean of μᵢ μⱼ over each polygon, ``(cell, i, j)``, with no need of triangles.

    A homogeneous polynomial μ of degree d integrates as ∮ μ ξ·n / (d + 2).
    """
    t, weights = (a[:, None, None] for a in gauss(degree + 1))
    start = np.einsum("rac,avc->rvc", polygons.frame, transposed(polygons.vertices).copy())
    end = np.roll(start, -1, axis=1)
    xi, eta = (start[:, None] + t * (end - start)[:, None]).reshape(2, -1, polygons.ncells)
    left = (weights * (start[0] * end[1] - start[1] * end[0])).reshape(xi.shape)
    right, size = monomials(eta[None], 2 * degree), 2 * degree + 1
    moments = np.zeros((size, size, polygons.ncells))
    for a in range(size):
        np.einsum("qc,bqc->bc", left, right[: size - a], out=moments[a, : size - a])
        left *= xi
    moments *= 2 / (np.add.outer(range(size), range(2, size + 2))[..., None] * moments[0, 0])
    a, b = exponents(degree, 2)[:, :, None] + exponents(degree, 2)[:, None, :]
    return moments[a, b].T


def _factors_by_qr(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L with L Lᵀ = XᵀX, and L⁻¹, without forming XᵀX."""
    upper = gram_schmidt(samples)[1]
    return transposed(upper).copy(), transposed(np.linalg.inv(upper)).copy()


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
            self.factor, self.inverse = _factors_by_qr(self._samples())
        else:
            self.factor, self.inverse, growth = gram_factors(self._gram())
            if len(rows := np.flatnonzero(growth > GREATEST_GROWTH)):
                self.factor[rows], self.inverse[rows] = _factors_by_qr(self._samples()[rows])

    def spread(self, geometry: Geometry, rows: np.ndarray) -> "Polynomials":
        """The basis on translates of these cells ``rows``, which take over their frames."""
        basis = copy.copy(self)
        basis.geometry, geometry.frame = geometry, self.geometry.frame[..., rows]
        basis.factor, basis.inverse = self.factor[rows], self.inverse[rows]
        return basis

    def _gram(self) -> np.ndarray:
        if isinstance(self.geometry, Polygons):
            return monomial_gram(self.geometry, self.degree)
        return gram(self._samples())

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

    def monomial_gradients(self, degree: int | None = None) -> np.ndarray:
        """∂μᵢ/∂x_d = Σⱼ out[cell, i, d, j] mⱼ, with i up to ``degree`` and j up to one less."""
        dim, ncells = self.geometry.dim, self.geometry.ncells
        chain = _chain_rule(self.degree if degree is None else degree, dim)
        size, _, low = chain.shape[2:]
        slopes = self.geometry.frame.reshape(-1, ncells).T @ chain.reshape(dim * dim, -1)
        slopes = slopes.reshape(ncells, size * dim, low)
        if self.degree > 2:
            slopes = slopes @ self.factor[:, :low, :low]
        return slopes.reshape(ncells, size, dim, low)

    def gradients(self, degree: int | None = None) -> np.ndarray:
        """∂mᵢ/∂x_d = Σⱼ out[cell, i, d, j] mⱼ, with i up to ``degree`` and j up to one less."""
        slopes = self.monomial_gradients(degree)
        ncells, size = slopes.shape[:2]
        inverse = self.inverse[:, :size, :size]
        return (inverse @ slopes.reshape(ncells, size, -1)).reshape(slopes.shape)
