"""Velocities on the boundary as vertex values and moments, which keep each facet's flux.

The moments of an edge are Legendre's, whatever the element's own DOFs are. A face has its own.
"""

from functools import cache
from typing import cast

import numpy as np
from scipy import sparse

from ...assembly.scatter import from_entries
from ...assembly.spaces.batches import polygon_batches
from ...assembly.spaces.dofs import PolygonDofs
from ...assembly.spaces.incidence import edges_of, polygons_of
from ...assembly.spaces.interpolation import EXTRA_ORDER, facet_points
from ...assembly.spaces.traces import traces
from ...local import edges
from ...local.method import Method
from ...local.polynomials import dimension
from ...local.quadrature import gauss
from .boundary import Boundary, Condition
from .user_data import is_constant

# An inflow may jump within a facet. So an edge is integrated piecewise, and a face by a fine rule.
PANELS, LEAST_FACE_ORDER = 32, 19


class DirichletMoments:
    """Reads Dirichlet data. It keeps the points on the edges, for the next time step."""

    def __init__(self, boundary: Boundary, dofs: PolygonDofs) -> None:
        self._boundary, self._dofs = boundary, dofs
        self._on_edges: dict[tuple[int, int], tuple[np.ndarray, ...]] = {}

    def __call__(
        self, conditions: list[Condition], with_throughput: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The data ``(scalar dof, axis)``, and ∫ g·n, ∫ |g·n| and ∫ |g| on each facet."""
        boundary, dofs = self._boundary, self._dofs
        mesh, k = boundary.mesh, dofs.components[0].degree
        values, throughput = np.zeros((dofs.N, mesh.dim())), np.zeros((3, mesh.nfacets))

        def measure(facets: np.ndarray, data: np.ndarray, shares: np.ndarray) -> None:
            if with_throughput:
                outflow = (data * boundary.normals[:, facets, None]).sum(axis=0)
                speed = np.hypot.reduce(data) * boundary.sizes[facets, None]
                throughput[:, facets] = (np.array([outflow, abs(outflow), speed]) * shares).sum(2)

        for i, condition in enumerate(conditions):
            varies = not is_constant(condition.value)
            t, weights, tests = _panel_rule(k, PANELS if varies and mesh.dim() == 2 else 1)
            if (i, len(t)) not in self._on_edges:
                lines, numbers = _edges(dofs, condition.facets)
                self._on_edges[i, len(t)] = numbers, facet_points(mesh, lines, np.r_[0, t, 1])
            numbers, x = self._on_edges[i, len(t)]
            data = condition.at(x)
            on_edges = np.dstack([data[..., :1], data[..., 1:-1] @ tests.T, data[..., -1:]])
            values[numbers] = on_edges.transpose(1, 2, 0)
            if mesh.dim() == 2:
                measure(condition.facets, data[..., 1:-1], weights)
                continue
            order, count = max(2 * k + EXTRA_ORDER, LEAST_FACE_ORDER) * varies, dimension(k - 2)
            for faces in traces(dofs, condition.facets, max(order, k)):
                data, areas = condition.at(faces.x), boundary.sizes[faces.facets, None]
                inner = slice(faces.dofs.shape[1] - count, None)
                modes = (faces.moments(data) / areas).transpose(1, 2, 0)
                values[faces.dofs[:, inner]] = faces.polynomial_dofs[:, inner] @ modes
                measure(faces.facets, data, faces.dx / areas)
        return values, throughput


def conversion(dofs: PolygonDofs, facets: np.ndarray) -> sparse.csr_matrix:
    """What to add to the moments on these facets to get the element's own DOFs, ``(dof, dof)``."""
    method, numbers = cast(Method, dofs.components[0].method), _edges(dofs, facets)[1]
    block = (edges.dofs_of_moments(method) - np.eye(method.k + 1))[1:-1]
    return from_entries(block, numbers[:, 1:-1, None], numbers[:, None], (dofs.N,) * 2)


def slopes(dofs: PolygonDofs, facets: np.ndarray) -> sparse.csr_matrix:
    """From vertex values to the first-degree moments of their linear fit, on each edge and face."""
    part, numbers, shape = dofs.components[0], _edges(dofs, facets)[1], (dofs.N,) * 2
    # The first Legendre moments of 1 − t and t.
    matrix = from_entries(np.array([-1, 1]) / 12**0.5, numbers[:, 2:3], numbers[:, [0, -1]], shape)
    for batch in polygon_batches(dofs.topo, facets, part.degree) if part.dim == 3 else []:
        space, on_faces = batch.space(cast(Method, part.method)), dofs.on_facets(part, batch.cells)
        inner = slice(-space.nmoments, None)
        fit = space.polynomial_dofs[:, inner, 1:3] @ batch.space(Method(1)).elliptic[:, 1:]
        matrix += from_entries(
            fit, on_faces[:, inner, None], on_faces[:, None, : batch.nvertices], shape
        )
    return matrix


def _edges(dofs: PolygonDofs, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges of some facets, and the DOFs along each from end to end, ``(edge, dof)``."""
    mesh, part, lines = dofs.topo, dofs.components[0], facets
    if mesh.dim() == 3:
        faces, around = polygons_of(mesh)
        lines = around[faces.entries(facets)]
        # Periodic sides share their DOFs, which must be listed once.
        keys = dofs.on(part, 1, lines)[:, 0] if part.degree > 1 else lines
        lines = lines[np.unique(keys, return_index=True)[1]]
    start, end = dofs.on(part, 0, edges_of(mesh)[:, lines])
    return lines, np.hstack([start, dofs.on(part, 1, lines), end])


@cache
def _panel_rule(k: int, panels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points and weights on [0, 1], and the weighted Legendre polynomials up to degree k − 2."""
    t, weights = gauss(k + EXTRA_ORDER)
    t, weights = np.add.outer(range(panels), t).ravel() / panels, np.tile(weights, panels) / panels
    return t, weights, edges.legendre(t, k - 1) * weights
