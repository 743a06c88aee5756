"""The velocities that meet the Dirichlet and slip conditions: u = u₀ + Z y.

Both conditions are stated on vertex values and Legendre moments of the edges, whatever the
element's own DOFs are, because moments keep the flux through every facet.
"""

import numpy as np
from scipy import sparse

from ..assembly.scatter import from_entries
from ..assembly.spaces.dofs import PolygonDofs
from ..assembly.spaces.interpolation import EXTRA_ORDER, facet_points
from ..local import edges
from ..local.method import Method
from ..local.quadrature import gauss
from .balance import Balance
from .boundary import DIRICHLET, SLIP, Boundary
from .slip import slip_normals

# Data is integrated piecewise on each facet, since an inflow may jump within one.
PANELS = 32


class Constraints:
    """Vector DOF 2s + c is component c of the scalar DOF s, which ``dofs`` numbers.

    Attributes
    ----------
    u0
        ``(dof,)``, meets the conditions.
    Z
        ``(dof, unknown)``, spans the velocities that meet them with zero data.
    sites
        ``(unknown,)``, the scalar DOF of each column of Z.
    is_fixed
        ``(scalar dof,)``, where both components are given.
    is_closed
        ``(part,)``, where no admissible velocity changes the volume, so that the pressure is
        known only up to a constant.
    """

    def __init__(self, boundary: Boundary, dofs: PolygonDofs, method: Method) -> None:
        self._boundary, self._dofs, self._method = boundary, dofs, method
        self.is_fixed = np.zeros(dofs.N, dtype=bool)
        values, throughput = self._dirichlet_moments()
        sliding, normals, self.corners, self.slides_on_curve = slip_normals(
            boundary, dofs, self.is_fixed
        )
        self.is_fixed[self.corners] = True
        free = self._free_moments(sliding, normals)
        if len(sliding) and method.k > 2:
            free += self._bending() @ free

        balance = Balance(boundary, dofs)
        self.is_closed = balance.closed_parts(free)
        balance.require(throughput, self.is_closed)
        values = balance.corrected(values, self.is_closed)

        conversion = self._conversion()
        self.u0 = values.ravel() + conversion @ values.ravel()
        self.Z = (free + conversion @ free).tocsc() if len(sliding) else free

    def _on_facets(self, facets: np.ndarray) -> np.ndarray:
        return self._dofs.on_facets(self._dofs.components[0], facets)

    def _dirichlet_moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The data ``(scalar dof, 2)``, and ∫ g·n, ∫ |g·n| and ∫ |g| on each facet."""
        mesh, k = self._boundary.mesh, self._method.k
        t, weights = gauss(k + EXTRA_ORDER)
        t, weights = (
            np.add.outer(range(PANELS), t).ravel() / PANELS,
            np.tile(weights, PANELS) / PANELS,
        )
        moments = edges.legendre(t, k - 1) * weights
        values, throughput = np.zeros((self._dofs.N, 2)), np.zeros((3, mesh.nfacets))
        for condition in self._boundary.of(DIRICHLET):
            facets = condition.facets
            data = condition.at(facet_points(mesh, facets, np.array([0, *t, 1])))
            inner, numbers = data[..., 1:-1], self._on_facets(facets)
            values[numbers] = np.dstack(
                [data[..., :1], inner @ moments.T, data[..., -1:]]
            ).transpose(1, 2, 0)
            self.is_fixed[numbers] = True
            normals = self._boundary.normals[:, facets, None]
            outflow = (inner * normals).sum(axis=0)
            speed = np.hypot(*inner) * np.hypot(*normals)
            throughput[:, facets] = np.array([outflow, np.abs(outflow), speed]) @ weights
        return values, throughput

    def _free_moments(self, sliding: np.ndarray, normals: np.ndarray) -> sparse.csc_matrix:
        """Z in moments: two unit columns for a free DOF, one tangent for a sliding one."""
        is_free = ~self.is_fixed
        is_free[sliding] = False
        free = np.flatnonzero(is_free)
        self.sites = np.concatenate([np.repeat(free, 2), sliding])
        rows = (2 * np.concatenate([free, sliding])[:, None] + [0, 1]).ravel()
        entries = np.concatenate([np.ones(2 * len(free)), (normals[:, ::-1] * [-1, 1]).ravel()])
        starts = np.concatenate(
            [np.arange(2 * len(free)), np.arange(2 * len(free), len(rows) + 1, 2)]
        )
        return sparse.csc_matrix((entries, rows, starts), shape=(2 * self._dofs.N, len(self.sites)))

    def _bending(self) -> sparse.csr_matrix:
        """The slope of u·n along each slip facet that its sliding ends call for.

        Where a polygon stands for a curve, the fluid crosses each facet outwards and back. With
        that moment held at zero, the wall would brake it however fine the mesh (Babuška's paradox).
        """
        facets = np.flatnonzero(self._boundary.kinds == SLIP)
        numbers, normals = self._on_facets(facets), self._boundary.normals[:, facets]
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
        numbers = self._on_facets(np.flatnonzero(np.isin(self._boundary.kinds, [DIRICHLET, SLIP])))
        block = (edges.dofs_of_moments(self._method) - np.eye(self._method.k + 1))[1:-1]
        vector = 2 * numbers + np.arange(2)[:, None, None]
        shape = (2 * self._dofs.N,) * 2
        return from_entries(block, vector[..., 1:-1, None], vector[..., None, :], shape)
