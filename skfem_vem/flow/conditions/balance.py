"""What flows into a closed domain must flow out."""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...assembly.scatter import from_entries
from ...assembly.spaces.dofs import PolygonDofs
from .boundary import NONE, Boundary, Condition

# Data is refused if its net flux exceeds this share of ∮ |g·n| ...
GREATEST_IMBALANCE = 0.01
# ... unless, at this share of ∮ |g|, it is only a moving wall with rounded coordinates.
COORDINATE_NOISE = 1e-6


class Balance:
    """The net outflow of each piece of fluid, for velocities given by their edge moments."""

    def __init__(self, boundary: Boundary, dofs: PolygonDofs) -> None:
        mesh = boundary.mesh
        facets = np.flatnonzero(boundary.kinds != NONE)
        sides, columns = np.nonzero(mesh.f2t[:, facets] >= 0)
        parts = boundary.parts[mesh.f2t[sides, facets[columns]]]
        self._boundary = boundary
        self._signs = sparse.csr_matrix(
            (1.0 - 2 * sides, (parts, facets[columns])), shape=(boundary.nparts, mesh.nfacets)
        )
        # A facet's mean is its first moment, or at k = 1 the mean of its ends.
        numbers = dofs.on_facets(dofs.components[0], facets)
        means = numbers if numbers.shape[1] == 2 else numbers[:, 1:2]
        fluxes = from_entries(
            boundary.normals[:, facets, None] / means.shape[1],
            facets[:, None],
            2 * means + np.arange(2)[:, None, None],
            (mesh.nfacets, 2 * dofs.N),
        )
        self._outflow = self._signs @ fluxes

    def closed_parts(self, free: sparse.spmatrix) -> np.ndarray:
        """Where no column of ``free`` has an outflow, ``(part,)``."""
        leak = abs(self._outflow @ free) @ np.ones(free.shape[1])
        return leak <= 1e-13 * (abs(self._signs) @ np.hypot(*self._boundary.normals))

    def require(
        self, conditions: list[Condition], throughput: np.ndarray, is_closed: np.ndarray
    ) -> None:
        """Refuse unbalanced data; ``throughput`` is ∫ g·n, ∫ |g·n| and ∫ |g| by facet."""
        net, (gross, speed) = self._signs @ throughput[0], (abs(self._signs) @ throughput[1:].T).T
        allowed = GREATEST_IMBALANCE * gross + COORDINATE_NOISE * speed
        if (is_closed & (np.abs(net) > allowed)).any():
            allowed += 1e-12 * (abs(self._signs) @ self._inner_speeds(conditions))
        for part in np.flatnonzero(is_closed & (np.abs(net) > allowed))[:1]:
            cell = np.flatnonzero(self._boundary.parts == part)[0]
            domain = "The domain" if len(net) == 1 else f"The part of the domain with cell {cell}"
            inflow, outflow = (gross[part] - net[part]) / 2, (gross[part] + net[part]) / 2
            raise ValueError(
                f"{domain} is closed, but the dirichlet data is unbalanced: the inflow is "
                f"{inflow:.6g} and the outflow {outflow:.6g}, but the net flux must be zero. "
                'Balance them, or open an outlet with traction={"name": 0} (at k = 1 it needs '
                "two facets or more)."
            )

    def _inner_speeds(self, conditions: list[Condition]) -> np.ndarray:
        """|g| inside each facet's cell, times its length: the scale of data that vanishes on it."""
        boundary, speeds = self._boundary, np.zeros(self._boundary.mesh.nfacets)
        for condition in conditions:
            x = boundary.mesh.centroids[:, boundary.mesh.f2t[0, condition.facets], None]
            # The data need not be defined off the boundary.
            with suppress(Exception), np.errstate(all="ignore"):
                speeds[condition.facets] = np.hypot(*condition.at(x))[:, 0]
        return speeds * np.hypot(*boundary.normals)

    def corrected(self, values: np.ndarray, is_closed: np.ndarray) -> np.ndarray:
        """Data ``(scalar dof, 2)`` with zero net flux, changed in proportion to its own flux."""
        outflow = self._outflow[np.flatnonzero(is_closed)]
        net = outflow @ values.ravel()
        if not net.any():
            return values
        parts = [outflow[:, c::2] for c in range(2)]
        ones = np.ones(len(net))
        flux = abs(parts[0].multiply(values[:, 0]) + parts[1].multiply(values[:, 1])).T @ ones
        lengths = sum(part.multiply(part).T @ ones for part in parts)
        weights = sparse.diags(np.repeat(flux / np.where(lengths > 0, lengths, 1), 2))
        normal = outflow @ weights @ outflow.T
        # The shift serves pieces with no flux, and pieces that only feed each other.
        shift = sparse.diags(np.where(normal.diagonal() > 0, 1e-14 * normal.diagonal(), 1))
        return values - (weights @ (outflow.T @ spsolve((normal + shift).tocsc(), net))).reshape(
            -1, 2
        )
