"""Fluxes through facets."""

import numpy as np

from ...assembly.spaces.traces import traces
from ...mesh.frozen import orientation_of
from ...mesh.topology import edge_keys
from ..conditions.boundary import Boundary
from .fields import Fields


def facet_fluxes(fields: Fields, facets: np.ndarray) -> np.ndarray:
    """∫ u·n out of each facet's first cell, ``(facet,)``."""
    fluxes, u = np.empty(len(facets)), fields.u.reshape(-1, fields.spaces.dim)
    for own in traces(fields.spaces.dofs, facets, 0):
        fluxes[own.rows] = (own.modes(u)[..., 0] * fields.boundary.normals[:, own.facets]).sum(
            axis=0
        )
    return fluxes


def directions(boundary: Boundary, facets: np.ndarray, name: str) -> np.ndarray:
    """1 where a named set's normal points out of a facet's first cell, and −1 elsewhere."""
    sides, is_inner = orientation_of(facets), boundary.mesh.f2t[1, facets] >= 0
    signs = np.where(is_inner, 1 - 2 * (0 if sides is None else sides), 1)
    if is_inner.any() and (
        sides is None or not _is_consistent(boundary, facets[is_inner], signs[is_inner])
    ):
        raise ValueError(
            f"{name!r} lies inside the mesh and has no direction throughout. Name it with "
            "mesh.facets_satisfying(test, normal=...) or mesh.facets_around(cells)."
        )
    return signs


def _is_consistent(boundary: Boundary, facets: np.ndarray, signs: np.ndarray) -> bool:
    """Whether facets that meet at a vertex, or in 3-D at an edge, pass it in opposite senses."""
    if boundary.mesh.dim() == 2:
        joints, senses = boundary.sides.ends[:, facets].ravel(), np.append(signs, -signs)
    else:
        corners = boundary.sides.vertices(facets)
        tails, heads = corners.values, corners.values[corners.successors()]
        joints, senses = edge_keys(tails, heads), np.sign(heads - tails) * signs[corners.owners()]
    return np.abs(np.bincount(np.unique(joints, return_inverse=True)[1], senses)).max() <= 1
