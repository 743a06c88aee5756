"""Whether the conditions let a piece of fluid move as a whole."""

from typing import NamedTuple

import numpy as np

from ...mesh.topology import components
from .boundary import DIRICHLET, SLIP, Boundary
from .sliding import blocked_directions


class Motion(NamedTuple):
    """``drift`` plus a turn at the rate ``spin`` about ``centre``, in some ``cells``."""

    cells: np.ndarray
    fluid: str
    drift: np.ndarray
    spin: float
    centre: np.ndarray

    def velocity(self, x: np.ndarray) -> np.ndarray:
        (a, b), dx, dy = self.drift, x[0] - self.centre[0], x[1] - self.centre[1]
        return np.array([a - self.spin * dy, b + self.spin * dx])

    def undetermined(self, reason: str) -> ValueError:
        return ValueError(
            f"The velocity is not determined: nothing keeps {self.fluid} from "
            f"{'rotating' if self.spin else 'moving'} as a whole{reason}. Put some of its boundary "
            "under dirichlet, or give it a reaction."
        )


def free_motions(
    boundary: Boundary, corners: np.ndarray, reaction: np.ndarray, may_rotate: bool
) -> list[Motion]:
    """The rigid motions that cost nothing.

    ``corners`` marks the vertices at rest between sliding facets, and ``reaction`` is ``(cell,)``.
    """
    mesh, parts, sides = boundary.mesh, boundary.parts, boundary.sides
    is_held = np.zeros(boundary.nparts, dtype=bool)
    walls = mesh.f2t[:, boundary.kinds == DIRICHLET]
    is_held[parts[walls[walls >= 0]]] = is_held[parts[reaction > 0]] = True
    sliding, blocked = blocked_directions(boundary)
    motions = []
    for part in np.flatnonzero(~is_held):
        cells, own = np.flatnonzero(parts == part), parts[mesh.f2t[0, sliding]] == part
        vertices = np.unique(mesh.cells.take(cells).values)
        centre, extent = mesh.p[:, vertices].mean(axis=1), np.ptp(mesh.p[:, vertices], axis=1).max()
        pins = mesh.p[:, vertices[corners[vertices]]]
        points = np.hstack([mesh.p[:, mesh.facets[:, sliding[own]]].mean(axis=1), pins, pins])
        directions = np.hstack([blocked[:, own], np.repeat(np.eye(2), pins.shape[1], axis=1)])
        directions /= np.hypot(*directions)
        found = [(drift, 0.0) for drift in _unblocked(directions)]
        if may_rotate and not (parts[mesh.f2t[0, sides.partner >= 0]] == part).any():
            x, y = (points - centre[:, None]) / extent
            rows = np.vstack([directions, x * directions[1] - y * directions[0]])
            if len(rigid := _unblocked(rows)) > len(found):
                turn = rigid[:, 2] @ rigid
                found.append((turn[:2], turn[2] / extent))
            elif not (found or pins.size):
                a, b, spin = np.linalg.eigh(rows @ rows.T)[1][:, 0] / [1, 1, extent]
                if spin and _are_circles(boundary, sliding[own], centre + np.array([-b, a]) / spin):
                    found.append((np.array([a, b]), spin))
        fluid = "the fluid" if boundary.nparts == 1 else f"the piece of fluid with cell {cells[0]}"
        motions += [Motion(cells, fluid, drift, spin, centre) for drift, spin in found]
        if found and np.isin(mesh.cells.values[parts[mesh.cells.owners()] != part], vertices).any():
            raise motions[-1].undetermined(", but for a vertex that it shares")
    return motions


def _are_circles(boundary: Boundary, facets: np.ndarray, centre: np.ndarray) -> bool:
    """Whether these are slip walls round the centre, as nearly as their facets can tell."""
    ends = boundary.mesh.facets[:, facets]
    radii = np.hypot(*(boundary.mesh.p - centre[:, None]))[ends]
    bulges = (boundary.normals[:, facets] ** 2).sum(axis=0) / (8 * radii.max(axis=0))
    walls = components(boundary.mesh.nvertices, *ends)[ends[0]]
    is_round = (
        np.ptp(radii[:, walls == wall]) <= 2 * bulges[walls == wall].max() for wall in set(walls)
    )
    return bool((boundary.kinds[facets] == SLIP).all()) and all(is_round)


def _unblocked(rows: np.ndarray) -> np.ndarray:
    """Orthonormal combinations ``(combination, row)`` of the rows that vanish, to five digits."""
    values, vectors = np.linalg.eigh(rows @ rows.T)
    return vectors.T[values <= 1e-10 * values.sum()]
