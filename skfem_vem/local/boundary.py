"""What the projectors need from the boundary of a cell, and how a polygon's edges give it."""

from typing import NamedTuple

import numpy as np

from .dense import transposed
from .edges import boundary_nodes, dofs_of_nodes, edge_nodes
from .method import Method
from .polygons import Polygons, total
from .polynomials import Polynomials, dimension


class Boundary(NamedTuple):
    """Functionals of the DOFs on ∂E, which are a cell's first."""

    #: Those DOFs of each mᵢ, ``(cell, dof, polynomial)``.
    polynomial_dofs: np.ndarray
    #: (1/|E|) ∮ mᵢ v n up to degree k − 1, ``(cell, direction, polynomial, dof)``.
    flux: np.ndarray
    #: The mean of v over ∂E, ``(cell, 1, dof)``.
    mean: np.ndarray
    #: On a polygon whose DOFs are not its values at the nodes: those, ``(cell, node, dof)``.
    node_values: np.ndarray | None = None


def of_polygons(
    method: Method, polygons: Polygons, basis: Polynomials, backward: np.ndarray
) -> Boundary:
    """By the Gauss–Lobatto rule on each edge, whose nodes fix the trace.

    Edge moments follow the mesh's direction of the edge: ``backward[cell, edge]`` says where the
    cell runs against it.
    """
    position, weight = boundary_nodes(polygons.nvertices, method.k)
    at_nodes = basis.values(polygons.vertices @ position)
    tx, ty = polygons.tangents / polygons.areas[:, None]
    normals = np.stack([ty @ weight, -tx @ weight], axis=1)
    flux = at_nodes[:, None, : dimension(method.k - 1)] * normals[:, :, None]
    lengths = np.sqrt(tx * tx + ty * ty)
    mean = ((lengths / total(lengths)[:, None]) @ weight)[:, None]
    if method.k == 1 or method.edge_dofs == "lobatto":
        return Boundary(transposed(at_nodes), flux, mean)
    dofs = _moments_of_nodes(method, backward)
    nodes = np.linalg.inv(dofs)
    return Boundary(dofs @ transposed(at_nodes), flux @ nodes[:, None], mean @ nodes, nodes)


def _moments_of_nodes(method: Method, backward: np.ndarray) -> np.ndarray:
    """From the values at the nodes to vertex values and edge moments, ``(cell, dof, node)``."""
    (ncells, nedges), k = backward.shape, method.k
    matrix, nodes = np.tile(np.eye(nedges * k), (ncells, 1, 1)), edge_nodes(nedges, k)
    signs = np.where(backward, -1.0, 1.0)[..., None, None] ** np.arange(k - 1)[:, None]
    matrix[:, nodes[:, 1:-1, None], nodes[:, None, :]] = signs * dofs_of_nodes(method)[1:-1]
    return matrix
