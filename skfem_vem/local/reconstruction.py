"""The reconstruction Rv of a virtual velocity, which makes the load pressure robust.

Rv is piecewise P(k)² on the cell's triangles. Its normal component is continuous, it has v's
normal trace, the divergence Π⁰ₖ₋₁ div v and v's moments against P(k−2)². Of all such fields it is
the nearest to Π⁰v in L². Its coefficients are ``(triangle, component, polynomial)``, in a basis
that is orthonormal on each triangle, so the nearest field is a least-norm correction.
"""

from functools import cache
from typing import cast

import numpy as np

from .dense import transposed
from .edges import edge_nodes
from .polygons import Polygons, following, signed_areas
from .polynomials import Polynomials, dimension
from .quadrature import lobatto, triangle_rule
from .space import LocalSpace

UNIT_TRIANGLE = np.array([[0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])


@cache
def _unit_basis(k: int) -> Polynomials:
    return Polynomials(Polygons(UNIT_TRIANGLE[:, None], lambda: np.array([[[0, 1, 2]]])), k)


def _unit_values(k: int, points: np.ndarray) -> np.ndarray:
    """The unit triangle's orthonormal polynomials at ``(2, point)``, as ``(point, polynomial)``."""
    basis = _unit_basis(k)
    return basis.values(basis.geometry.offsets(points[:, None]))[0].T


def per_component(matrix: np.ndarray) -> np.ndarray:
    """A scalar operator ``(cell, ..., dof)`` on both components: ``(2, cell, ..., 2 dof)``."""
    zero = np.zeros_like(matrix)
    return np.array([np.concatenate(pair, axis=-1) for pair in [(matrix, zero), (zero, matrix)]])


class Reconstruction:
    """R on a batch. Its columns are all DOFs of vₓ, then all of v_y."""

    def __init__(self, space: LocalSpace) -> None:
        self.space, self.k = space, space.method.k
        self.polygons = cast(Polygons, space.geometry)
        self.ncells, self.nvertices = self.polygons.ncells, self.polygons.nvertices
        self.corners = self.polygons.triangle_corners()
        self.signed_areas = signed_areas(self.corners)
        self.scale = np.abs(self.signed_areas) ** -0.5

        # The cell's polynomials in each triangle's: (cell, triangle, triangle's, cell's).
        points, weights = triangle_rule(2 * self.k)
        values = transposed(space.basis.values(self.polygons.rule(2 * self.k)[0]))
        values = values.reshape(self.ncells, self.nvertices - 2, len(weights), -1)
        self.restrict = _unit_values(self.k, points).T * weights @ values
        self.restrict /= self.scale[..., None, None]

        nearest = per_component(self.restrict @ space.l2()[:, None]).transpose(1, 2, 0, 3, 4)
        self.coefficients = self._corrected(nearest.reshape(self.ncells, -1, 2 * space.ndofs))

    def _corrected(self, nearest: np.ndarray) -> np.ndarray:
        """Π⁰v plus the least correction that meets the constraints."""
        parts = [self._normal_traces(nearest), self._divergence(nearest), self._moments(nearest)]
        rows, defect = (np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True))
        q, r = np.linalg.qr(transposed(rows))
        norms = np.linalg.norm(rows, axis=2, keepdims=True)
        return nearest + q @ np.linalg.solve(transposed(r) / norms, defect / norms)

    def _normal_traces(self, nearest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each edge's nodes, the triangles' outflows add up to v·n, or to zero inside."""
        n, k, ncells = self.nvertices, self.k, self.ncells
        start = self.polygons.triangles
        end = following(start)
        step = (end - start) % n
        outer = (step == 1) | (step == n - 1)
        backward = np.where(outer, step != 1, start > end)
        first, second = np.where(backward, end, start), np.where(backward, start, end)
        # Edges of the cell keep their number; each diagonal occurs twice and is counted after them.
        keys = np.where(outer, first, n + n * first + second).reshape(ncells, -1)
        rank = keys.argsort(axis=1).argsort(axis=1).reshape(start.shape)
        edge = np.where(outer, first, n + (rank - n) // 2)

        t = lobatto(k)[0]
        on_sides = UNIT_TRIANGLE[..., None] * (1 - t) + following(UNIT_TRIANGLE)[..., None] * t
        values = _unit_values(k, on_sides.reshape(2, -1)).reshape(3, k + 1, -1)
        values = np.where(backward[..., None, None], values[:, ::-1], values)
        tx, ty = following(self.corners) - self.corners
        normals = np.array([ty, -tx]) * (np.sign(self.signed_areas) * self.scale)[..., None]
        rows = np.zeros((ncells, 2 * n - 3, k + 1, n - 2, 2, dimension(k)))
        cells, triangles = np.arange(ncells)[:, None, None], np.arange(n - 2)[:, None]
        rows[cells, edge, :, triangles] = np.einsum("dcts,ctsqp->ctsqdp", normals, values)
        rows = rows.reshape(ncells, (2 * n - 3) * (k + 1), -1)

        tx, ty = self.polygons.tangents[..., None, None]
        traces = self.space.node_values()[:, edge_nodes(n, k)]
        outflow = np.concatenate([ty * traces, -tx * traces], axis=-1)
        defect = -rows @ nearest
        defect[:, : n * (k + 1)] += outflow.reshape(ncells, n * (k + 1), -1)
        return rows, defect

    def _divergence(self, nearest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """div Rv = Π⁰ₖ₋₁ div v on each triangle."""
        ncells, ntriangles, low = self.ncells, self.nvertices - 2, dimension(self.k - 1)
        a, b = (self.corners[..., i] - self.corners[..., 0] for i in (1, 2))
        inverse_map = np.array([[b[1], -b[0]], [-a[1], a[0]]]) / (2 * self.signed_areas)
        blocks = np.einsum("rdct,prj->ctjdp", inverse_map, _unit_basis(self.k).gradients()[0])
        rows = np.zeros((ncells, ntriangles, low, ntriangles, 2, dimension(self.k)))
        rows[:, range(ntriangles), :, range(ntriangles)] = blocks.swapaxes(0, 1)
        rows = rows.reshape(ncells, ntriangles * low, -1)

        divergence = np.concatenate([self.space.gradient[:, 0], self.space.gradient[:, 1]], axis=2)
        target = self.restrict[:, :, :low, :low] @ divergence[:, None]
        defect = target.reshape(ncells, ntriangles * low, -1) - rows @ nearest
        # The traces already fix the cell's mean, so the largest triangle's mean follows.
        kept = np.arange(ntriangles * low) != low * self.scale.argmin(axis=1)[:, None]
        count = ntriangles * low - 1
        return (
            rows[kept].reshape(ncells, count, rows.shape[2]),
            defect[kept].reshape(ncells, count, defect.shape[2]),
        )

    def _moments(self, nearest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rv keeps Π⁰v's moments against P(k−2)²; those against gradients follow from the rest."""
        low, ngradients = dimension(self.k - 2), dimension(self.k - 1) - 1
        count = 2 * low - ngradients
        rows = np.zeros((self.ncells, count, nearest.shape[1]))
        if count:
            slopes = self.space.basis.monomial_gradients()[:, 1 : ngradients + 1, :, :low]
            slopes = transposed(slopes.reshape(self.ncells, ngradients, -1))
            others = np.linalg.qr(slopes, mode="complete")[0][..., ngradients:]
            others = others.reshape(self.ncells, 2, low, count)
            rows = np.einsum("cdjr,ctpj->crtdp", others, self.restrict[..., :low]).reshape(
                rows.shape
            )
        return rows, np.zeros((self.ncells, count, nearest.shape[2]))

    def values(self, order: int) -> np.ndarray:
        """Rφ at the points of the cell's rule, ``(2, cell, point, 2 dof)``."""
        unit = _unit_values(self.k, triangle_rule(order)[0])
        shape = self.ncells, self.nvertices - 2, 2, dimension(self.k), -1
        values = unit @ (self.coefficients.reshape(shape) * self.scale[..., None, None, None])
        return values.transpose(2, 0, 1, 3, 4).reshape(2, self.ncells, -1, values.shape[-1])
