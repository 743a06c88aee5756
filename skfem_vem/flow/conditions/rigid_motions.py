"""Whether the conditions let a piece of fluid move as a whole."""

import numpy as np

from ...mesh import MeshPoly
from .boundary import DIRICHLET, SLIP, Boundary


def require_determined(
    boundary: Boundary, corners: np.ndarray, reaction: np.ndarray, may_rotate: bool
) -> None:
    """Refuse a piece of fluid that can move as a whole at no cost.

    ``corners`` are the slip vertices at rest, and ``reaction`` is ``(cell,)``.
    """
    mesh, parts = boundary.mesh, boundary.parts
    is_held = np.zeros(boundary.nparts, dtype=bool)
    walls = mesh.f2t[:, boundary.kinds == DIRICHLET]
    is_held[parts[walls[walls >= 0]]] = is_held[parts[reaction > 0]] = True
    slip = np.flatnonzero(boundary.kinds == SLIP)
    for part in np.flatnonzero(~is_held):
        facets = slip[parts[mesh.f2t[0, slip]] == part]
        motion = _free_motion(mesh, facets, boundary.normals[:, facets], corners, may_rotate)
        if motion:
            cell = np.flatnonzero(parts == part)[0]
            fluid = "the fluid" if boundary.nparts == 1 else f"the piece of fluid with cell {cell}"
            raise ValueError(
                f"The velocity is not determined: nothing keeps {fluid} from {motion} as a whole. "
                "Put some of its boundary under dirichlet, or give it a reaction."
            )


def _free_motion(
    mesh: MeshPoly, facets: np.ndarray, normals: np.ndarray, corners: np.ndarray, may_rotate: bool
) -> str | None:
    """A rigid motion that the slip walls allow."""
    ends = mesh.facets[:, facets]
    pins = mesh.p[:, np.intersect1d(corners, ends)]
    points = np.hstack([mesh.p[:, ends].mean(axis=1), pins, pins])
    blocked = np.hstack([normals / np.hypot(*normals), np.repeat(np.eye(2), pins.shape[1], axis=1)])
    if len(facets) == 0 or np.linalg.matrix_rank(blocked, 1e-5 * np.linalg.norm(blocked)) < 2:
        return "moving"
    x, y = (points - points.mean(axis=1, keepdims=True)) / np.ptp(points, axis=1).max()
    rigid = np.vstack([blocked, x * blocked[1] - y * blocked[0]])
    if may_rotate and np.linalg.matrix_rank(rigid, 1e-5 * np.linalg.norm(rigid)) < 3:
        return "rotating"
    return None
