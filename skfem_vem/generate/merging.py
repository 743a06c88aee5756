"""Merging cells in pairs, so that each union stays a simple polygon."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import cKDTree

from ..mesh import MeshPoly
from ..mesh.geometry import cross
from ..mesh.topology import clusters
from .partition import scatter

# A vertex this close to a boundary facet, relative to the cell's thickness, touches it.
_TOUCHING = 1e-6


class Clusters:
    """Sets of cells, each a simple polygon, which merge in pairs.

    Two simple polygons join into one exactly when they meet along a single path: that is, when
    they share one vertex more than they share facets.
    """

    def __init__(self, mesh: MeshPoly) -> None:
        self.labels = np.arange(mesh.nelements)
        lengths = np.hypot(*(mesh.p[:, mesh.facets[1]] - mesh.p[:, mesh.facets[0]]))
        inner = mesh.f2t[1] >= 0
        # For each pair of neighbours: the number of facets between them, of kept ones, and length.
        shared = np.array([np.ones(mesh.nfacets), mesh._kept_facets(), lengths])[:, inner]
        facing = _facing_cells(mesh)
        self._pairs = np.hstack([mesh.f2t[:, inner], facing])
        self._shared = np.hstack([shared, np.tile([[0], [1], [0]], facing.shape[1])])
        perimeters = np.bincount(mesh.cells.owners(), lengths[mesh._corner_facets])
        # For each cluster: its number of cells, area and perimeter.
        self._sizes = np.array([np.ones(mesh.nelements), mesh.areas, perimeters])
        # Pairs of a cluster and one of its vertices.
        self._contacts = np.array([mesh.cells.owners(), mesh.cells.values])
        self._renumber(self.labels)

    def __len__(self) -> int:
        return self._sizes.shape[1]

    def neighbours(self) -> csr_matrix:
        """The length along which each two clusters meet, if they may merge."""
        free = self._shared[1] == 0
        upper = csr_matrix((self._shared[2, free], self._pairs[:, free]), shape=(len(self),) * 2)
        return upper + upper.T

    def merge_down_to(self, count: int, groups: np.ndarray) -> None:
        """Merge clusters whose cells are in one group until ``count`` are left, or none can."""
        while len(self) > count:
            group = np.empty(len(self), dtype=np.intp)
            group[self.labels] = groups
            pairs = self._candidates(np.flatnonzero(np.equal(*group[self._pairs])))
            if not len(pairs):
                return
            self._merge(matching(self._pairs, pairs, len(self) - count))

    def _candidates(self, pairs: np.ndarray) -> np.ndarray:
        """Those of the pairs that may merge: small ones with a round union first."""
        if not len(pairs):
            return pairs
        a, b = self._pairs[:, pairs]
        facets, kept, length = self._shared[:, pairs]
        vertices = self._vertices[a].multiply(self._vertices[b]).getnnz(axis=1)
        count, area, perimeter = self._sizes[:, a] + self._sizes[:, b]
        weight = self._sizes[0, a] * self._sizes[0, b] / count
        cost = weight * ((perimeter - 2 * length) ** 2 / area) ** 2 * (1 + 0.01 * scatter(pairs))
        order = np.argsort(cost, kind="stable")
        return pairs[order[((vertices == facets + 1) & (kept == 0))[order]]]

    def _merge(self, pairs: np.ndarray) -> None:
        a, b = self._pairs[:, pairs]
        self._sizes[2, a] -= 2 * self._shared[2, pairs]
        target = np.arange(len(self))
        target[b] = a
        self._renumber((np.cumsum(target == np.arange(len(self))) - 1)[target])

    def _renumber(self, new: np.ndarray) -> None:
        """Add up the clusters that get one number."""
        self.labels = new[self.labels]
        self._sizes = np.array([np.bincount(new, row) for row in self._sizes])
        a, b = np.sort(new[self._pairs], axis=0)
        keys, pair = np.unique((a.astype(np.int64) * len(self) + b)[a != b], return_inverse=True)
        self._pairs = np.array(np.divmod(keys, len(self)))
        self._shared = np.array([np.bincount(pair, row[a != b]) for row in self._shared])
        owners, vertices = self._contacts
        entries = np.ones(len(vertices), dtype=bool), (new[owners], vertices)
        self._vertices = csr_matrix(entries, shape=(len(self), vertices.max() + 1))
        contacts = np.array(self._vertices.nonzero())
        self._contacts = contacts[:, np.bincount(contacts[1])[contacts[1]] > 1]


def matching(ends: np.ndarray, ranked: np.ndarray, most: int) -> np.ndarray:
    """Up to ``most`` of the ``ranked`` pairs with no end in common: the best at both its ends."""
    listed = ends[:, ranked].T.ravel()
    votes = np.bincount(np.unique(listed, return_index=True)[1] // 2)
    wanted = np.flatnonzero(votes)[:most]
    return ranked[wanted[votes[wanted] == 2]]


def _facing_cells(mesh: MeshPoly) -> np.ndarray:
    """Cells that touch across a slit, ``(2, pair)``. They stay apart, as at a kept facet."""
    cells, nodes = touching(mesh)
    incidence = csr_matrix((np.ones(len(mesh.cells.values)), mesh.cells.values, mesh.cells.offsets))
    others, contacts = incidence.tocsc()[:, nodes].nonzero()
    return np.array([cells[contacts], others])


def touching(mesh: MeshPoly) -> np.ndarray:
    """Cells and the vertices that touch them from across a slit, ``(2, contact)``."""
    facets = mesh._outline_facets()
    nodes = np.unique(mesh.facets[:, facets])
    ends, cells = mesh.facets[:, facets], mesh.f2t[0, facets]
    a, b = mesh.p[:, ends[0]], mesh.p[:, ends[1]]
    lengths, reach = np.hypot(*(b - a)), _TOUCHING * (mesh.areas / mesh.diameters)[cells]
    near = cKDTree(mesh.p.T[nodes]).query_ball_point((a + b).T / 2, lengths / 2 + reach)
    facet = np.repeat(np.arange(len(facets)), [len(row) for row in near])
    node = nodes[np.concatenate(near).astype(np.intp)]
    distance = np.abs(cross((b - a)[:, facet], mesh.p[:, node] - a[:, facet])) / lengths[facet]
    # A vertex that only tiny edges part from the facet is on the same side of any slit.
    spot = clusters(mesh.nvertices, ends[:, lengths < 100 * reach])
    is_across = (spot[ends[:, facet]] != spot[node]).all(axis=0)
    return np.array([cells[facet], node])[:, is_across & (distance <= reach[facet])]
