"""Where the velocity keeps to some directions: along a slip wall, or across a pressure boundary."""

from typing import NamedTuple

import numpy as np

from ...advice import warn
from ...assembly.spaces.dofs import PolygonDofs
from ...assembly.spaces.traces import facet_dofs
from ...mesh.topology import components
from .balance import facet_means
from .boundary import PRESSURE, SLIP, Boundary

# A boundary that turns by more than this has a corner, which the fluid does not pass. A gentler
# turn is taken for a smooth curve.
CORNER_ANGLE = np.radians(35)
# Within this angle a wall is straight, or doubles back as at the tip of a slit.
NO_ANGLE = 1e-6


class Sliding(NamedTuple):
    """The scalar DOFs on slip and pressure facets that no Dirichlet data fixes."""

    dofs: np.ndarray
    #: Orthonormal directions ``(dof, axis, direction)``, of which the first ``ranks`` are allowed.
    frames: np.ndarray
    ranks: np.ndarray
    #: ``(dof,)``: the greatest angle between its facets that counts as smooth.
    kinks: np.ndarray
    #: Whether a slip wall curves.
    is_curved: bool

    def blocked(self) -> np.ndarray:
        """The projectors onto the directions that are not allowed, ``(dof, axis, axis)``."""
        return _projectors(self.frames, np.arange(self.frames.shape[1]) >= self.ranks[:, None])


def sliding(boundary: Boundary, dofs: PolygonDofs, is_fixed: np.ndarray) -> Sliding:
    """Where a slip wall meets a pressure boundary about squarely, the wall sets the direction."""
    walls, openings = (np.flatnonzero(boundary.kinds == kind) for kind in (SLIP, PRESSURE))
    touched, dim = np.unique(facet_dofs(dofs, np.append(walls, openings))[1]), boundary.mesh.dim()
    across_wall, kinks = _normal_spaces(boundary, dofs, walls, touched)
    across_opening, bends = _normal_spaces(boundary, dofs, openings, touched)
    _warn_of_chords(boundary, walls, kinks, touched.searchsorted(dofs.nodal_dofs[0]))

    allowed, count = np.eye(dim) - across_wall, across_opening.trace(axis1=1, axis2=2).round()
    through = allowed @ across_opening @ allowed
    share = through.trace(axis1=1, axis2=2)
    passes = (count == 1) & (share >= np.cos(CORNER_ANGLE) ** 2)
    allowed[count > 0] = 0
    allowed[passes] = through[passes] / share[passes, None, None]

    kept = ~is_fixed[touched]
    values, frames = np.linalg.eigh(-allowed[kept])
    ranks, kinks = (values < -0.5).sum(axis=1), kinks[kept]
    # Rounded coordinates leave a straight wall with smaller kinks.
    is_curved = bool(kinks[(kinks > 1e-4) & (ranks > 0)].sum() > 0.05)
    return Sliding(touched[kept], frames, ranks, np.maximum(kinks, bends[kept]), is_curved)


def _projectors(frames: np.ndarray, is_chosen: np.ndarray) -> np.ndarray:
    return (frames * is_chosen[:, None]) @ frames.swapaxes(1, 2)


def _normal_spaces(
    boundary: Boundary, dofs: PolygonDofs, facets: np.ndarray, touched: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """At the DOFs ``touched``, the projector onto the facets' normals, and the gentle kinks.

    The facets that gentle kinks join at a DOF have one normal there. It is weighted as the DOF's
    flux is, so that sliding moves no fluid out.
    """
    owners, numbers = facet_dofs(dofs, facets)
    order = np.argsort(numbers, kind="stable")
    owners, numbers, dim = owners[order], numbers[order], boundary.mesh.dim()
    rows, normals = touched.searchsorted(numbers), boundary.normals.T[owners]
    units = normals / boundary.sizes[owners, None]
    if dofs.components[0].degree == 1 and len(facets):
        normals = normals * np.ravel(facet_means(dofs, facets)[owners, numbers])[:, None]

    links, kinks = [np.empty((2, 0), dtype=np.intp)], np.zeros(len(touched))
    for shift in range(1, np.bincount(rows, minlength=1).max()):
        first = np.flatnonzero(rows[shift:] == rows[:-shift])
        chords = np.linalg.norm(units[first] - units[first + shift], axis=1)
        angles = 2 * np.arcsin(np.minimum(chords / 2, 1))
        first, angles = first[angles <= CORNER_ANGLE], angles[angles <= CORNER_ANGLE]
        links.append(np.array([first, first + shift]))
        np.maximum.at(kinks, rows[first], angles)
    patches = components(len(rows), *np.hstack(links))
    leaders = np.unique(patches, return_index=True)[1]
    sums, spans = np.zeros((len(leaders), dim)), np.zeros((len(touched), dim, dim))
    np.add.at(sums, patches, normals)
    sums /= np.linalg.norm(sums, axis=1, keepdims=True)
    np.add.at(spans, rows[leaders], sums[:, :, None] * sums[:, None])
    values, frames = np.linalg.eigh(spans)
    return _projectors(frames, values > NO_ANGLE**2 / 2), kinks


def _warn_of_chords(
    boundary: Boundary, walls: np.ndarray, kinks: np.ndarray, rows: np.ndarray
) -> None:
    """Gentle kinks between straight runs are what refinement leaves of a curve.

    ``rows`` gives each vertex's place in ``kinks``.
    """
    if not kinks.any():
        return
    corners = boundary.sides.vertices(walls)
    own, beside = rows[corners.values], np.zeros_like(kinks)
    np.maximum.at(
        beside, own, np.minimum.reduceat(kinks[own], corners.offsets[:-1])[corners.owners()]
    )
    is_lone = np.isin(np.arange(len(kinks)), own) & (kinks > 1e-3) & (beside < 1e-3 * kinks)
    # In 3-D, a row of such vertices is one kink.
    edges = np.array([own, own[corners.successors()]])
    folds = components(len(kinks), *edges[:, is_lone[edges].all(axis=0)])
    if (count := len(np.unique(folds[is_lone]))) > 4:
        warn(
            f"A slip wall has {count} gentle kinks between straight runs. If it is a curve whose "
            "facets were refined, bend it onto the curve with mesh.curved before refining: the "
            "flow past a polygon does not approach that past the curve, as each kink brakes it."
        )
