"""Whether the conditions let a piece of fluid move as a whole."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...mesh.topology import components
from .boundary import DIRICHLET, PRESSURE, SLIP, Boundary


class Motion(NamedTuple):
    """``drift + spin @ (x − centre)`` in some ``cells``; ``spin`` is a skew matrix."""

    cells: np.ndarray
    fluid: str
    drift: np.ndarray
    spin: np.ndarray
    centre: np.ndarray

    def velocity(self, x: np.ndarray) -> np.ndarray:
        return ((np.transpose(x) - self.centre) @ self.spin.T + self.drift).T

    def undetermined(self, reason: str) -> ValueError:
        return ValueError(
            f"The velocity is not determined: nothing keeps {self.fluid} from "
            f"{'rotating' if self.spin.any() else 'moving'} as a whole{reason}. Put some of its "
            "boundary under dirichlet, or give it a reaction."
        )


def free_motions(
    boundary: Boundary, pins: np.ndarray, reaction: np.ndarray, may_rotate: bool
) -> list[Motion]:
    """The rigid motions that cost nothing.

    ``pins`` projects onto the directions that are blocked at each vertex where the boundary is not
    curved, ``(vertex, axis, axis)``. ``reaction`` is ``(cell,)``.
    """
    mesh, parts = boundary.mesh, boundary.parts
    is_held = np.zeros(boundary.nparts, dtype=bool)
    walls = mesh.f2t[:, boundary.kinds == DIRICHLET]
    is_held[parts[walls[walls >= 0]]] = is_held[parts[reaction > 0]] = True
    motions = []
    for part in np.flatnonzero(~is_held).tolist():
        piece = _Piece(boundary, part, pins)
        found = piece.drifts() + (piece.turns() if may_rotate else [])
        fluid = "the fluid"
        if boundary.nparts > 1:
            fluid = f"the piece of fluid with cell {piece.cells[0]}"
        motions += [Motion(piece.cells, fluid, *motion, piece.centre) for motion in found]
        if not found:
            continue
        if np.isin(mesh.cells.values[parts[mesh.cells.owners()] != part], piece.vertices).any():
            raise motions[-1].undetermined(", but for a vertex that it shares")
    return motions


class _Piece:
    """A piece of fluid that only slip and pressure boundaries hold.

    A motion is a vector of coefficients: the drift along each axis, then each of the ``spins``.
    """

    def __init__(self, boundary: Boundary, part: int, pins: np.ndarray) -> None:
        mesh, sides, dim = boundary.mesh, boundary.sides, boundary.mesh.dim()
        self._boundary, self.cells = boundary, np.flatnonzero(boundary.parts == part)
        self.vertices = np.unique(mesh.cells.take(self.cells).values)
        x, is_own = mesh.p[:, self.vertices], boundary.parts[mesh.f2t[0]] == part
        self.centre, self._extent = x.mean(axis=1), np.ptp(x, axis=1).max()
        joined = np.flatnonzero(is_own & (sides.partner >= 0))
        self._spins = _spins(sides.midpoints[:, sides.partner[joined]] - sides.midpoints[:, joined])

        self._facets = facets = np.flatnonzero(is_own & np.isin(boundary.kinds, [SLIP, PRESSURE]))
        self._normals = (boundary.normals[:, facets] / boundary.sizes[facets]).T
        across = self._normals[:, :, None] * self._normals[:, None]
        blocked = np.where(boundary.kinds[facets, None, None] == SLIP, across, np.eye(dim) - across)
        self._at_pins = pins[self.vertices] @ self._velocities(x)
        rows = np.vstack([blocked @ self._velocities(sides.midpoints[:, facets]), self._at_pins])
        self._gram = np.einsum("pia,pib->ab", rows, rows)
        self._drifts = _kernel(self._gram[:dim, :dim])

    def _velocities(self, x: np.ndarray) -> np.ndarray:
        """Of each coefficient's motion at ``(axis, point)``, as ``(point, axis, motion)``."""
        turns = np.einsum("sij,pj->pis", self._spins, (x.T - self.centre) / self._extent)
        return np.dstack([np.broadcast_to(np.eye(len(x)), (len(turns), len(x), len(x))), turns])

    def drifts(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(drift, np.zeros((len(drift),) * 2)) for drift in self._drifts.T]

    def turns(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Those that nothing blocks, or else those about the centre or axis of round walls."""
        dim, count, gram = len(self.centre), len(self._spins), self._gram.copy()
        gram[:dim, :dim] += (1 + gram.trace()) * self._drifts @ self._drifts.T
        found, least = _kernel(gram), np.linalg.eigh(gram)[1]
        for size in count, min(count, 1):
            if size > found.shape[1] and self._is_round(least[:, :size]):
                found = least[:, :size]
        spins = np.einsum("sm,sij->mij", found[dim:], self._spins) / self._extent
        return list(zip(found[:dim].T, spins, strict=True))

    def _is_round(self, motions: np.ndarray) -> bool:
        """Whether slip walls circle the motions' centre or axis, as nearly as facets can tell."""
        boundary, dim = self._boundary, len(self.centre)
        _, sizes, turn = np.linalg.svd(motions[dim:], full_matrices=False)
        if sizes.min() < 0.1 or (boundary.kinds[self._facets] != SLIP).any():
            return False
        motions = motions @ turn.T / sizes  # of orthonormal spins, so that speeds measure radii
        if np.abs(self._at_pins @ motions).max() > 0.01:
            return False
        spins = np.einsum("sm,sij->mij", motions[dim:], self._spins)
        is_end = np.abs(spins @ self._normals.T).max(axis=(0, 1)) < 0.01  # square to the axis
        corners = boundary.sides.vertices(self._facets[~is_end])
        x, first = boundary.mesh.p[:, corners.values], corners.offsets[corners.owners()]
        radii = np.linalg.norm(self._velocities(x) @ motions, axis=(1, 2))
        chords = np.linalg.norm(spins @ (x - x[:, first]) / self._extent, axis=(0, 1))
        bulges = chords**2 / (8 * np.maximum(radii, radii[first]))
        walls = components(boundary.mesh.nvertices, corners.values, corners.values[first])
        each = (walls[corners.values] == wall for wall in np.unique(walls[corners.values]))
        return all(np.ptp(radii[own]) <= 2 * bulges[own].max() for own in each)


def _spins(periods: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the skew matrices that leave ``periods`` ``(axis, pair)`` at rest."""
    axes = np.eye(len(periods))
    spins = np.array([np.outer(b, a) - np.outer(a, b) for a, b in combinations(axes, 2)])
    moved = (spins @ periods).reshape(len(spins), -1)
    return np.einsum("sm,sij->mij", _kernel(moved @ moved.T), spins)


def _kernel(gram: np.ndarray) -> np.ndarray:
    """Orthonormal columns that the rows of this Gram matrix miss, to five digits."""
    values, vectors = np.linalg.eigh(gram)
    return vectors[:, values <= 1e-10 * values.sum()]
