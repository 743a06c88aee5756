"""The projections of a virtual function onto polynomials.

Each is a matrix ``(cell, polynomial, dof)`` from DOFs to coefficients in the orthonormal basis m.
The DOFs here are those on the boundary, then the moments (1/|E|) ∫ v mᵢ up to degree k − 2.
Source: Manzini and Mazzia (2022), section 3.
"""

import numpy as np

from .boundary import Boundary
from .dense import gram_factors, gram_schmidt, transposed
from .polynomials import HIGHEST_GRAM_DEGREE, Polynomials, dimension

# The most by which normal equations may magnify the basis's round-off. Other cells go through QR.
GREATEST_GROWTH = 200


def polynomial_dofs(basis: Polynomials, boundary: Boundary) -> np.ndarray:
    """The DOFs of each mᵢ, ``(cell, dof, polynomial)``."""
    ncells, nouter, size = boundary.polynomial_dofs.shape
    nmoments = dimension(basis.degree - 2, basis.geometry.dim)
    dofs = np.empty((ncells, nouter + nmoments, size))
    dofs[:, :nouter] = boundary.polynomial_dofs
    dofs[:, nouter:] = np.eye(nmoments, size)
    return dofs


def gradient_projector(basis: Polynomials, boundary: Boundary) -> np.ndarray:
    """Π⁰ₖ₋₁∇, ``(cell, direction, polynomial, dof)``, from ∫ m ∇v = ∮ m v n − ∫ v ∇m."""
    ncells, dim, low, nouter = boundary.flux.shape
    nmoments = dimension(basis.degree - 2, dim)
    projector = np.empty((ncells, dim, low, nouter + nmoments))
    projector[..., :nouter] = boundary.flux
    if nmoments:
        projector[..., nouter:] = -basis.gradients(basis.degree - 1).swapaxes(1, 2)
    return projector


def _fit_by_qr(slopes: np.ndarray) -> np.ndarray:
    """(S Sᵀ)⁻¹ S, without forming S Sᵀ."""
    q, r = gram_schmidt(transposed(slopes))
    return np.linalg.solve(r, transposed(q))


def _fit(slopes: np.ndarray) -> np.ndarray:
    """(S Sᵀ)⁻¹ S, by the normal equations in the cells where they keep their digits."""
    _, inverse, growth = gram_factors(slopes @ transposed(slopes).copy())
    with np.errstate(all="ignore"):
        fit = transposed(inverse) @ (inverse @ slopes)
    if len(rows := np.flatnonzero(growth > GREATEST_GROWTH)):
        fit[rows] = _fit_by_qr(slopes[rows])
    return fit


def potential(basis: Polynomials, field: np.ndarray) -> np.ndarray:
    """The polynomial of zero mean whose gradient is nearest in L² to a field.

    ``field`` is ``(cell, direction, polynomial, column)``, of one degree less than the basis; the
    result is ``(cell, polynomial, column)``. The fit runs in the monomials, where a thin cell
    merely scales the unknowns.
    """
    ncells, size = len(field), basis.size
    slopes = basis.monomial_gradients()[:, 1:].reshape(ncells, size - 1, -1)
    fit = _fit_by_qr(slopes) if basis.degree > HIGHEST_GRAM_DEGREE else _fit(slopes)
    if basis.degree > 1:
        fit = transposed(basis.factor[:, 1:, 1:]) @ fit
    coefficients = np.zeros((ncells, size, field.shape[-1]))
    np.matmul(fit, field.reshape(ncells, -1, field.shape[-1]), out=coefficients[:, 1:])
    return coefficients


def elliptic_projector(basis: Polynomials, boundary: Boundary, gradient: np.ndarray) -> np.ndarray:
    """Π∇: ∫ ∇(Π∇v − v)·∇q = 0 for all q in P(k), and ∮ (Π∇v − v) = 0."""
    projector = potential(basis, gradient)
    projector[:, :1] = -(boundary.mean @ boundary.polynomial_dofs @ projector)
    projector[:, :1, : boundary.mean.shape[2]] += boundary.mean
    return projector


def l2_projector(elliptic: np.ndarray, moments: np.ndarray, tests: np.ndarray | None) -> np.ndarray:
    """Π⁰ₖ in the enhanced space: the moments of degree k − 1 and k are those of Π∇v.

    ``moments`` gives v's orthonormal moments up to degree k − 2. If the higher ones are taken
    against other polynomials than m, ``tests[cell, i, j]`` is the mean of the i-th times mⱼ.
    """
    n = moments.shape[-2]
    projector = elliptic.copy()
    projector[:, :n] = moments
    if tests is not None and n:
        shift = tests[:, n:, :n] @ (elliptic[:, :n] - moments)
        projector[:, n:] += np.linalg.solve(tests[:, n:, n:], shift)
    return projector
