"""The stream function, with u = (∂ψ/∂y, −∂ψ/∂x).

No fluid is lost in any cell, so ψ at the vertices is a sum of facet fluxes along any path: there
is nothing to solve, and holes need no special care. In a cell, ψ is the polynomial of degree k + 1
whose curl is nearest to Π⁰u.
"""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order

from ...assembly.spaces.batches import Batch
from ...assembly.spaces.piecewise import Piecewise
from ...assembly.virtual_basis import as_polygonal
from ...local.projectors import potential
from ...mesh import MeshPoly
from ...mesh.topology import components
from .fields import Fields
from .fluxes import facet_fluxes


class StreamFunction:
    """ψ, zero at the leftmost vertex (the lowest of several) of each connected part.

    Attributes
    ----------
    at_corners
        ``(corner,)``, exact for the facets' fluxes.
    jump
        The net flux out of a hole, by which ψ jumps across a cut; zero if ψ is single-valued.
    """

    def __init__(self, fields: Fields) -> None:
        mesh = as_polygonal(fields.spaces.mesh, "The stream function", "Use velocity(x) or plot().")
        self._fields, k = fields, fields.spaces.k
        owners = np.repeat(np.arange(mesh.nelements), mesh.cells.sizes)
        facets = fields.boundary.sides.corner_facets
        fluxes = facet_fluxes(fields, np.arange(mesh.nfacets))
        outflow = np.where(mesh.f2t[0, facets] == owners, 1, -1) * fluxes[facets]
        self.at_corners = np.cumsum(outflow) - outflow

        twins = fields.boundary.sides.twins
        a, b = twins[:, facets[twins[0]] == facets[twins[1]]]  # ψ itself is not periodic
        steps = self.at_corners[a] + outflow[a] - self.at_corners[b]
        offsets = _offsets(mesh, owners, owners[a], owners[b], steps, self.at_corners)
        self.at_corners += offsets[owners]

        jump = np.abs(steps + offsets[owners[a]] - offsets[owners[b]]).max(initial=0)
        # What the solver left unbalanced, and a moving wall's rounded coordinates, are no source.
        noise = 2 * np.abs(np.bincount(owners, outflow)).sum() + 1e-6 * np.ptp(self.at_corners)
        self.jump = float(jump) if jump > noise else 0.0
        batches = fields.spaces.all_batches
        self.values = Piecewise(batches, k + 1, map(self._modes, batches))

    def _modes(self, batch: Batch) -> np.ndarray:
        basis, velocity = batch.polynomials(self._fields.spaces.k + 1), self._fields.velocity(batch)
        modes = potential(basis, np.stack([-velocity[..., 1:], velocity[..., :1]], axis=1))
        at_vertices = (modes * basis.values(batch.polygons.vertices)).sum(axis=1)
        modes[:, 0, 0] = (self.at_corners[batch.corners] - at_vertices).mean(axis=1)
        return modes[..., 0]


def _offsets(
    mesh: MeshPoly,
    owners: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    steps: np.ndarray,
    at_corners: np.ndarray,
) -> np.ndarray:
    """Cell constants with offset[second] − offset[first] = steps along a spanning tree."""
    n = mesh.nelements
    parts = components(n, first, second)
    leftmost = np.lexsort(mesh.p[::-1, mesh.cells.values])
    roots = leftmost[np.unique(parts[owners[leftmost]], return_index=True)[1]]
    # A further node n is the parent of each part's root.
    parents = np.concatenate([first, second, np.full(len(roots), n)])
    children = np.concatenate([second, first, owners[roots]])
    graph = coo_matrix((np.ones(len(parents)), (parents, children)), (n + 1, n + 1))
    above = breadth_first_order(graph.tocsr(), n)[1]
    above[n] = n
    offsets, in_tree = np.zeros(n + 1), above[children] == parents
    offsets[children[in_tree]] = np.concatenate([steps, -steps, -at_corners[roots]])[in_tree]
    while (above != n).any():
        offsets, above = offsets + offsets[above], above[above]
    return offsets[:n]
