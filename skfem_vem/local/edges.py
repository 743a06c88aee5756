"""Polynomials of degree k on an edge [0, 1], and the DOFs that fix them.

An edge's DOFs and nodes are listed from start to end: the first vertex, k − 1 inner ones, and the
second vertex.
"""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from .method import Method
from .quadrature import gauss, lobatto


def legendre(t: np.ndarray, count: int) -> np.ndarray:
    """The first Legendre polynomials, orthonormal on [0, 1], as ``(polynomial, point)``."""
    values = legvander(2 * t - 1, count)[:, :count]
    return (values * np.sqrt(2 * np.arange(count) + 1)).T


def lagrange(k: int, t: np.ndarray) -> np.ndarray:
    """The Lagrange polynomials of the Gauss–Lobatto nodes, ``(point, node)``."""
    return np.linalg.solve(legendre(lobatto(k)[0], k + 1), legendre(t, k + 1)).T


def moment_polynomials(k: int, polynomials: str, t: np.ndarray) -> np.ndarray:
    """The basis of P(k−2) that moments are taken against, ``(polynomial, point)``."""
    if polynomials == "orthonormal":
        return legendre(t, k - 1)
    return (t - 0.5) ** np.arange(k - 1)[:, None]


@cache
def moments_of_nodes(k: int, polynomials: str = "orthonormal") -> np.ndarray:
    """From nodal values to the end values and the mean moments against P(k−2)."""
    t, weights = gauss(k)
    matrix = np.eye(k + 1)
    matrix[1:-1] = moment_polynomials(k, polynomials, t) * weights @ lagrange(k, t)
    return matrix


def dofs_of_nodes(method: Method) -> np.ndarray:
    """From nodal values to the edge's DOFs, ``(dof, node)``."""
    if method.edge_dofs == "lobatto":
        return np.eye(method.k + 1)
    return moments_of_nodes(method.k, method.polynomials)


def dofs_of_moments(method: Method) -> np.ndarray:
    """From end values and Legendre moments to the edge's DOFs, ``(dof, moment)``."""
    return dofs_of_nodes(method) @ np.linalg.inv(moments_of_nodes(method.k))


@cache
def edge_nodes(nvertices: int, k: int) -> np.ndarray:
    """Each edge's nodes, ``(edge, k + 1)``, in a cell that lists vertices first, then edges."""
    edges = np.arange(nvertices)[:, None]
    inner = nvertices + edges * (k - 1) + np.arange(k - 1)
    return np.hstack([edges, inner, (edges + 1) % nvertices])


@cache
def boundary_nodes(nvertices: int, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Matrices that give a cell's nodes and their Gauss–Lobatto weights.

    The first, ``(vertex, node)``, takes vertex coordinates; the second, ``(edge, node)``, lengths.
    """
    t, weights = lobatto(k)
    edges, nodes = np.arange(nvertices)[:, None], edge_nodes(nvertices, k)
    position, weight = np.zeros((2, nvertices, nvertices * k))
    position[edges, nodes] = 1 - t
    position[(edges + 1) % nvertices, nodes] = t
    weight[edges, nodes] = weights
    return position, weight
