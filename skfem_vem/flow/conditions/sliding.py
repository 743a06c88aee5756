"""Where the velocity keeps one direction: along a slip wall, or across a pressure boundary."""

from typing import NamedTuple

import numpy as np

from ...advice import warn
from ...assembly.spaces.dofs import PolygonDofs
from .boundary import PRESSURE, SLIP, Boundary

# A boundary that turns by more than this has a corner, where the fluid is at rest. A gentler turn
# is taken for a smooth curve.
CORNER_ANGLE = np.radians(35)
# Within this angle a wall is straight, or doubles back as at the tip of a slit.
NO_ANGLE = 1e-6


class Sliding(NamedTuple):
    """The scalar DOFs that slide, the unit vectors ``(dof, 2)`` that they may not move along, the
    DOFs at corners, and whether a slip wall curves."""

    dofs: np.ndarray
    blocked: np.ndarray
    corners: np.ndarray
    is_curved: bool


def blocked_directions(boundary: Boundary) -> tuple[np.ndarray, np.ndarray]:
    """The facets that slide, and what each blocks, ``(2, facet)``, as long as the facet."""
    facets = np.flatnonzero(np.isin(boundary.kinds, [SLIP, PRESSURE]))
    x, y = normals = boundary.normals[:, facets]
    return facets, np.where(boundary.kinds[facets] == SLIP, normals, [-y, x])


def sliding(boundary: Boundary, dofs: PolygonDofs, is_fixed: np.ndarray) -> Sliding:
    """Where a slip wall meets a pressure boundary about squarely, the wall sets the direction."""
    facets, blocked = blocked_directions(boundary)
    numbers, is_wall = dofs.on_facets(dofs.components[0], facets), boundary.kinds[facets] == SLIP
    wall, kinks = _directions(numbers[is_wall], blocked.T[is_wall], dofs.N)
    opening, _ = _directions(numbers[~is_wall], blocked.T[~is_wall], dofs.N)
    _warn_of_chords(kinks, numbers[is_wall][:, [0, -1]])

    touched = np.unique(numbers)
    wall, opening = wall[touched], opening[touched]
    is_corner = ~(np.abs((wall * opening.conj()).imag) <= np.sin(CORNER_ANGLE))
    kept = ~is_corner & ~is_fixed[touched]
    chosen, kinks = np.where(wall != 0, wall, opening)[kept], kinks[touched[kept]]
    # Rounded coordinates leave a straight wall with smaller kinks.
    is_curved = bool(kinks[(kinks > 1e-4) & (kinks < CORNER_ANGLE)].sum() > 0.05)
    return Sliding(
        touched[kept], np.array([chosen.real, chosen.imag]).T, touched[is_corner], is_curved
    )


def _directions(
    numbers: np.ndarray, blocked: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each scalar DOF's blocked direction, and the angle by which its facets turn.

    The direction is a complex number: 0 off these facets, and NaN at a corner. A vertex weights its
    facets' by their lengths, so that sliding moves no fluid out.
    """
    own = np.broadcast_to((blocked @ [1, 1j])[:, None], numbers.shape)
    total, reference = np.zeros((2, size), dtype=complex)
    np.add.at(total, numbers, own)
    reference[numbers] = own
    turns, (angles, off_line) = np.abs(np.angle(own / reference[numbers])), np.zeros((2, size))
    np.maximum.at(angles, numbers, turns)
    np.maximum.at(off_line, numbers, np.minimum(turns, np.pi - turns))
    total = np.where(angles > CORNER_ANGLE, reference, total)
    total[numbers] /= np.abs(total[numbers])
    total[(angles > CORNER_ANGLE) & (off_line >= NO_ANGLE)] = complex(np.nan, np.nan)
    return total, angles


def _warn_of_chords(angles: np.ndarray, ends: np.ndarray) -> None:
    """Gentle kinks between straight runs are what refinement leaves of a curve."""
    beside = np.zeros_like(angles)
    np.maximum.at(beside, ends, angles[ends[:, ::-1]])
    count = np.count_nonzero((angles < CORNER_ANGLE) & (angles > 1e-3) & (beside < 1e-3 * angles))
    if count > 4:
        warn(
            f"A slip wall has {count} gentle kinks between straight runs. If it is a curve whose "
            "facets were refined, bend it onto the curve with mesh.curved before refining: the "
            "flow past a polygon does not approach that past the curve, as each kink brakes it."
        )
