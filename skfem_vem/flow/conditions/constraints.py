"""The velocities that meet the boundary conditions: u = u₀ + Z y.

They are stated on vertex values and Legendre moments of the edges, whatever the
element's own DOFs are, because moments keep the flux through every facet.
"""

from functools import cache

import numpy as np
from scipy import sparse

from ...assembly.scatter import from_entries
from ...assembly.spaces.dofs import PolygonDofs
from ...assembly.spaces.interpolation import EXTRA_ORDER, facet_points
from ...local import edges
from ...local.method import Method
from ...local.quadrature import gauss
from .balance import Balance
from .boundary import DIRICHLET, PRESSURE, SLIP, Boundary, Condition
from .sliding import blocked_directions, sliding
from .user_data import is_constant

# Data is integrated piecewise on each facet, since an inflow may jump within one.
PANELS = 32


@cache
def _panel_rule(k: int, panels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points and weights on [0, 1], and the weighted Legendre polynomials up to degree k − 2."""
    t, weights = gauss(k + EXTRA_ORDER)
    t, weights = np.add.outer(range(panels), t).ravel() / panels, np.tile(weights, panels) / panels
    return t, weights, edges.legendre(t, k - 1) * weights


class Constraints:
    """Vector DOF 2s + c is component c of the scalar DOF s, which ``dofs`` numbers.

    Attributes
    ----------
    free
        The vector DOFs that stay unknown. Z is these columns of the :meth:`frame`.
    is_fixed
        ``(scalar dof,)``, where both components are given.
    is_corner
        ``(vertex,)``, where sliding facets meet at an angle, and the fluid is at rest.
    is_closed
        ``(part,)``, where no admissible velocity changes the volume, so that the pressure is
        known only up to a constant.
    """

    def __init__(self, boundary: Boundary, dofs: PolygonDofs, method: Method) -> None:
        self._boundary, self._dofs, self._method = boundary, dofs, method
        self.is_fixed = np.zeros(dofs.N, dtype=bool)
        # A scikit-fem mesh may have points of no cell, such as a circle's centre.
        self.is_fixed[np.delete(dofs.nodal_dofs[0], boundary.mesh.cells.values)] = True
        self.is_fixed[self._on_facets(np.flatnonzero(boundary.kinds == DIRICHLET))] = True
        self._sliding, self._blocked, corners, self.slides_on_curve = sliding(
            boundary, dofs, self.is_fixed
        )
        self.is_fixed[corners], self.slides = True, bool(len(self._sliding))
        self.is_corner = np.isin(dofs.nodal_dofs[0], corners)
        is_free = ~self.is_fixed
        is_free[self._sliding] = False
        self.free = np.concatenate([np.flatnonzero(np.repeat(is_free, 2)), 2 * self._sliding])
        self._balance, self._to_own_dofs = Balance(boundary, dofs), self._conversion()
        self.is_closed = self._balance.closed_parts(self._frame_in_moments()[:, self.free])

    def velocity(self, conditions: list[Condition]) -> np.ndarray:
        """u₀, ``(dof,)``, for the Dirichlet conditions."""
        values, throughput = self._dirichlet_moments(conditions)
        self._balance.require(conditions, throughput, self.is_closed)
        values = self._balance.corrected(values, self.is_closed).ravel()
        return values + self._to_own_dofs @ values

    def frame(self) -> sparse.csc_matrix:
        """``(dof, dof)``: the identity, but where the fluid slides a DOF is the speed of that."""
        frame = self._frame_in_moments()
        return (frame + self._to_own_dofs @ frame).tocsc()

    def closed_means(self, values: np.ndarray) -> np.ndarray:
        """From means over cells to the mean over each cell's part if that is closed, else zero."""
        parts, areas = self._boundary.parts, self._boundary.mesh.areas
        return (np.bincount(parts, values * areas) / np.bincount(parts, areas) * self.is_closed)[
            parts
        ]

    def _on_facets(self, facets: np.ndarray) -> np.ndarray:
        return self._dofs.on_facets(self._dofs.components[0], facets)

    def _dirichlet_moments(self, conditions: list[Condition]) -> tuple[np.ndarray, np.ndarray]:
        """The data ``(scalar dof, 2)``, and ∫ g·n, ∫ |g·n| and ∫ |g| on each facet."""
        mesh, k = self._boundary.mesh, self._method.k
        values, throughput = np.zeros((self._dofs.N, 2)), np.zeros((3, mesh.nfacets))
        for condition in conditions:
            facets = condition.facets
            t, weights, moments = _panel_rule(k, 1 if is_constant(condition.value) else PANELS)
            data = condition.at(facet_points(mesh, facets, np.array([0, *t, 1])))
            inner, numbers = data[..., 1:-1], self._on_facets(facets)
            values[numbers] = np.dstack(
                [data[..., :1], inner @ moments.T, data[..., -1:]]
            ).transpose(1, 2, 0)
            normals = self._boundary.normals[:, facets, None]
            outflow = (inner * normals).sum(axis=0)
            speed = np.hypot(*inner) * np.hypot(*normals)
            throughput[:, facets] = np.array([outflow, np.abs(outflow), speed]) @ weights
        return values, throughput

    def _frame_in_moments(self) -> sparse.csc_matrix:
        size, first = 2 * self._dofs.N, 2 * self._sliding[:, None]
        changes = self._blocked[:, ::-1] * [-1, 1] - [1, 0]
        turn = from_entries(changes, first + np.arange(2), first, (size, size))
        frame = sparse.identity(size, format="csc") + turn.tocsc()
        return frame + self._bending() @ frame if self.slides and self._method.k > 2 else frame

    def _bending(self) -> sparse.csr_matrix:
        """The slope of u·n along each slip facet that its sliding ends call for.

        Where a polygon stands for a curve, the fluid crosses each facet outwards and back. With
        that moment held at zero, the wall would brake it however fine the mesh (Babuška's paradox).
        The same holds for the flow along a pressure boundary.
        """
        facets, normals = blocked_directions(self._boundary)
        numbers = self._on_facets(facets)
        across = normals[:, None] * normals / (normals**2).sum(axis=0)
        slopes = np.array([-1, 1]) * np.sqrt(3) / 6  # the first Legendre moments of 1 − t and t
        i, j = np.indices((2, 2, 1, 1))[:2]
        return from_entries(
            across[..., None] * slopes,
            2 * numbers[:, 2:3] + i,
            2 * numbers[:, [0, -1]] + j,
            (2 * self._dofs.N,) * 2,
        )

    def _conversion(self) -> sparse.csr_matrix:
        """What to add to moments, on the constrained facets, to get the element's own DOFs."""
        numbers = self._on_facets(
            np.flatnonzero(np.isin(self._boundary.kinds, [DIRICHLET, PRESSURE, SLIP]))
        )
        block = (edges.dofs_of_moments(self._method) - np.eye(self._method.k + 1))[1:-1]
        vector = 2 * numbers + np.arange(2)[:, None, None]
        shape = (2 * self._dofs.N,) * 2
        return from_entries(block, vector[..., 1:-1, None], vector[..., None, :], shape)
