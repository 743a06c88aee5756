"""Fluxes through facets."""

import numpy as np

from ...local import edges
from ...local.quadrature import gauss
from ...mesh.frozen import orientation_of
from ..conditions.boundary import Boundary
from .fields import Fields


def facet_fluxes(fields: Fields) -> np.ndarray:
    """∫ u·n out of each facet's first cell, ``(facet,)``."""
    spaces, dofs = fields.spaces, fields.spaces.dofs
    t, weights = gauss(spaces.k)
    numbers = dofs.on_facets(dofs.components[0], np.arange(spaces.mesh.nfacets))
    means = (weights @ edges.shape_functions(spaces.method, t)) @ fields.u.reshape(-1, 2)[numbers]
    return (means.T * fields.boundary.normals).sum(axis=0)


def directions(boundary: Boundary, facets: np.ndarray, name: str) -> np.ndarray:
    """1 where a named curve's normal points out of a facet's first cell, and −1 elsewhere."""
    sides, is_inner = orientation_of(facets), boundary.mesh.f2t[1, facets] >= 0
    signs = np.where(is_inner, 1 - 2 * (0 if sides is None else sides), 1)
    ends = boundary.sides.ends[:, facets]
    tails, heads = np.where(signs > 0, ends, ends[::-1])[:, is_inner]
    size = boundary.mesh.nvertices
    surplus = np.bincount(tails, minlength=size) - np.bincount(heads, minlength=size)
    if is_inner.any() and (sides is None or np.abs(surplus).max() > 1):
        raise ValueError(
            f"{name!r} lies inside the mesh and has no direction throughout. Name it with "
            "mesh.facets_satisfying(test, normal=...) or mesh.facets_around(cells)."
        )
    return signs
