"""The projections of a virtual function onto polynomials.

Each is a matrix ``(cell, polynomial, dof)`` from DOFs to coefficients in the orthonormal basis m.
The DOFs here are the values at the boundary's Gauss–Lobatto nodes, then the moments
(1/|E|) ∫ v mᵢ up to degree k − 2. Source: Manzini and Mazzia (2022), section 3.
"""

import numpy as np

from .dense import cholesky_and_inverse, gram_schmidt, transposed
from .edges import boundary_nodes
from .polygons import total
from .polynomials import HIGHEST_GRAM_DEGREE, Polynomials, dimension


def node_values(basis: Polynomials) -> np.ndarray:
    """m at the boundary nodes, ``(cell, polynomial, node)``."""
    position, _ = boundary_nodes(basis.polygons.nvertices, basis.degree)
    return basis.values(basis.polygons.vertices @ position)


def polynomial_dofs(basis: Polynomials, at_nodes: np.ndarray) -> np.ndarray:
    """The DOFs of each mᵢ, ``(cell, dof, polynomial)``."""
    ncells, size, nnodes = at_nodes.shape
    nmoments = dimension(basis.degree - 2)
    dofs = np.empty((ncells, nnodes + nmoments, size))
    dofs[:, :nnodes] = transposed(at_nodes)
    dofs[:, nnodes:] = np.eye(nmoments, size)
    return dofs


def gradient_projector(basis: Polynomials, at_nodes: np.ndarray) -> np.ndarray:
    """Π⁰ₖ₋₁∇, ``(cell, direction, polynomial, dof)``, from ∫ m ∇v = ∮ m v n − ∫ v ∇m."""
    polygons, k = basis.polygons, basis.degree
    low, nmoments, nnodes = dimension(k - 1), dimension(k - 2), at_nodes.shape[2]
    _, weight = boundary_nodes(polygons.nvertices, k)
    tx, ty = polygons.tangents / polygons.areas[:, None]
    projector = np.empty((polygons.ncells, 2, low, nnodes + nmoments))
    for d, normal in enumerate([ty, -tx]):
        np.multiply(at_nodes[:, :low], (normal @ weight)[:, None], out=projector[:, d, :, :nnodes])
    if nmoments:
        projector[..., nnodes:] = -basis.gradients()[:, :low, :, :nmoments].transpose(0, 2, 1, 3)
    return projector


def potential(basis: Polynomials, field: np.ndarray) -> np.ndarray:
    """The polynomial of zero mean whose gradient is nearest in L² to a field.

    ``field`` is ``(cell, direction, polynomial, column)``, of one degree less than the basis; the
    result is ``(cell, polynomial, column)``. The fit runs in the monomials, where a thin cell
    merely scales the unknowns.
    """
    ncells, size = len(field), basis.size
    slopes = basis.monomial_gradients()[:, 1:].reshape(ncells, size - 1, -1)
    if basis.degree <= HIGHEST_GRAM_DEGREE:
        inverse = cholesky_and_inverse(slopes @ transposed(slopes).copy())[1]
        fit = transposed(inverse) @ (inverse @ slopes)
    else:
        q, r = gram_schmidt(transposed(slopes))
        fit = np.linalg.solve(r, transposed(q))
    if basis.degree > 1:
        fit = transposed(basis.factor[:, 1:, 1:]) @ fit
    coefficients = np.zeros((ncells, size, field.shape[-1]))
    np.matmul(fit, field.reshape(ncells, -1, field.shape[-1]), out=coefficients[:, 1:])
    return coefficients


def elliptic_projector(
    basis: Polynomials, at_nodes: np.ndarray, gradient: np.ndarray
) -> np.ndarray:
    """Π∇: ∫ ∇(Π∇v − v)·∇q = 0 for all q in P(k), and ∮ (Π∇v − v) = 0."""
    projector = potential(basis, gradient)
    _, weight = boundary_nodes(basis.polygons.nvertices, basis.degree)
    tx, ty = basis.polygons.tangents
    lengths = np.sqrt(tx * tx + ty * ty)
    mean = (lengths / total(lengths)[:, None]) @ weight
    projector[:, :1] = -(transposed(at_nodes @ mean[:, :, None]) @ projector)
    projector[:, 0, : mean.shape[1]] += mean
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
