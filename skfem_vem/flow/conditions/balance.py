"""What flows into a closed domain must flow out."""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...assembly.scatter import from_entries
from ...assembly.spaces.dofs import PolygonDofs
from ...assembly.spaces.traces import traces
from .boundary import NONE, Boundary, Condition

# Data is refused if its net flux exceeds this share of ∮ |g·n| ...
GREATEST_IMBALANCE = 0.01
# ... unless, at this share of ∮ |g|, it is only a moving wall with rounded coordinates.
COORDINATE_NOISE = 1e-6


def facet_means(dofs: PolygonDofs, facets: np.ndarray) -> sparse.csr_matrix:
    """From vertex values and moments to the means over some facets, ``(facet, scalar dof)``."""
    part, shape = dofs.components[0], (dofs.topo.nfacets, dofs.N)
    if part.degree > 1:
        return from_entries(1.0, facets, dofs.on(part, part.dim - 1, facets)[:, 0], shape)
    means = sparse.csr_matrix(shape)
    for own in traces(dofs, facets, 0):
        means += from_entries(own.projector[:, 0], own.facets[:, None], own.dofs, shape)
    return means


class Balance:
    """The net outflow of each piece of fluid, for velocities given by their moments."""

    def __init__(self, boundary: Boundary, dofs: PolygonDofs) -> None:
        mesh, dim = boundary.mesh, boundary.mesh.dim()
        facets = np.flatnonzero(boundary.kinds != NONE)
        sides, columns = np.nonzero(mesh.f2t[:, facets] >= 0)
        parts = boundary.parts[mesh.f2t[sides, facets[columns]]]
        self._boundary = boundary
        self._signs = sparse.csr_matrix(
            (1.0 - 2 * sides, (parts, facets[columns])), shape=(boundary.nparts, mesh.nfacets)
        )
        means = facet_means(dofs, facets).tocoo()
        fluxes = from_entries(
            boundary.normals[:, means.row] * means.data,
            means.row,
            dim * means.col + np.arange(dim)[:, None],
            (mesh.nfacets, dim * dofs.N),
        )
        self._outflow = self._signs @ fluxes

    def closed_parts(self, frame: sparse.csr_matrix, free: np.ndarray) -> np.ndarray:
        """Where none of the columns ``free`` of ``frame`` has an outflow, ``(part,)``."""
        leak = abs((self._outflow @ frame)[:, free]) @ np.ones(len(free))
        return leak <= 1e-13 * (abs(self._signs) @ self._boundary.sizes)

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
        """|g| inside each facet's cell, times its size: the scale of data that vanishes on it."""
        boundary, speeds = self._boundary, np.zeros(self._boundary.mesh.nfacets)
        for condition in conditions:
            x = boundary.mesh.centroids[:, boundary.mesh.f2t[0, condition.facets], None]
            # The data need not be defined off the boundary.
            with suppress(Exception), np.errstate(all="ignore"):
                speeds[condition.facets] = np.hypot.reduce(condition.at(x))[:, 0]
        return speeds * boundary.sizes

    def corrected(self, values: np.ndarray, is_closed: np.ndarray) -> np.ndarray:
        """Data ``(scalar dof, axis)`` with zero net flux, changed in proportion to its own flux."""
        outflow = self._outflow[np.flatnonzero(is_closed)]
        net = outflow @ values.ravel()
        if not net.any():
            return values
        dim, ones = values.shape[1], np.ones(len(net))
        parts = [outflow[:, c::dim] for c in range(dim)]
        flux = ones @ abs(sum(part.multiply(values[:, c]) for c, part in enumerate(parts)))
        lengths = sum(part.multiply(part).T @ ones for part in parts)
        weights = sparse.diags(np.repeat(flux / np.where(lengths > 0, lengths, 1), dim))
        normal = outflow @ weights @ outflow.T
        # The shift serves pieces with no flux, and pieces that only feed each other.
        shift = sparse.diags(np.where(normal.diagonal() > 0, 1e-14 * normal.diagonal(), 1))
        change = weights @ (outflow.T @ spsolve((normal + shift).tocsc(), net))
        return values - change.reshape(values.shape)
