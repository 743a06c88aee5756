"""The directions in which the fluid may slide."""

import numpy as np

from ...advice import warn
from ...assembly.spaces.dofs import PolygonDofs
from .boundary import SLIP, Boundary

# A slip wall that turns by more than this has a corner, where the fluid is at rest. A gentler
# turn is taken for a smooth wall, along which the fluid slides.
CORNER_ANGLE = np.radians(35)
# Within this angle a wall is straight, or doubles back as at the tip of a slit.
NO_ANGLE = 1e-6


def slip_normals(
    boundary: Boundary, dofs: PolygonDofs, is_fixed: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """The scalar DOFs that slide, their unit normals ``(dof, 2)``, the corners, and if it curves.

    A vertex takes its facets' normals weighted by length, so that sliding moves no fluid out.
    """
    facets = np.flatnonzero(boundary.kinds == SLIP)
    numbers, own = (
        dofs.on_facets(dofs.components[0], facets),
        boundary.normals[:, facets].T[:, None],
    )
    sliding, first, inverse = np.unique(numbers, return_index=True, return_inverse=True)
    inverse, units = (
        inverse.reshape(numbers.shape),
        own / np.linalg.norm(own, axis=2, keepdims=True),
    )
    normals = np.zeros((len(sliding), 2))
    np.add.at(normals, inverse, own)

    # How far any facet at a DOF turns from the first one there.
    reference = units[first // numbers.shape[1], 0]
    turns = np.abs(np.angle((units @ [1, 1j]) / (reference @ [1, 1j])[inverse]))
    angles, off_line = np.zeros((2, len(sliding)))
    np.maximum.at(angles, inverse, turns)
    np.maximum.at(off_line, inverse, np.minimum(turns, np.pi - turns))
    is_tip = (angles > CORNER_ANGLE) & (off_line < NO_ANGLE)
    is_corner = (angles > CORNER_ANGLE) & ~is_tip
    normals[is_tip] = reference[is_tip]
    _warn_of_chords(angles, inverse[:, [0, -1]])

    kept = ~is_corner & ~is_fixed[sliding]
    # Rounded coordinates leave a straight wall with smaller kinks.
    is_curved = angles[kept & ~is_tip & (angles > 1e-4)].sum() > 0.05
    normals = normals[kept] / np.hypot(*normals[kept].T)[:, None]
    return sliding[kept], normals, sliding[is_corner], bool(is_curved)


def _warn_of_chords(angles: np.ndarray, ends: np.ndarray) -> None:
    """Gentle kinks between straight runs are what refinement leaves of a curve."""
    beside = np.zeros_like(angles)
    np.maximum.at(beside, ends, angles[ends[:, ::-1]])
    count = np.count_nonzero((angles < CORNER_ANGLE) & (angles > 1e-3) & (beside < 1e-3 * angles))
    if count > 4:
        warn(
            f"A slip wall has {count} gentle kinks between straight runs. If it is a curve whose "
            "facets were refined, move the new vertices onto the curve with mesh.morphed: the flow "
            "past a polygon does not approach that past the curve, as each kink brakes it."
        )
