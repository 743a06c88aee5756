"""Fluxes through facets, and forces on them."""

import numpy as np

from ...assembly.spaces.batches import cell_batches
from ...assembly.spaces.interpolation import EXTRA_ORDER, facet_points
from ...assembly.spaces.tables import FacetTables
from ...local import edges
from ...local.quadrature import gauss
from ...mesh.frozen import orientation_of
from ..conditions.boundary import NONE, TRACTION, Boundary
from ..equations.model import Model
from .fields import Fields, expand, stress


def facet_fluxes(fields: Fields) -> np.ndarray:
    """∫ u·n out of each facet's first cell, ``(facet,)``."""
    spaces, dofs = fields.spaces, fields.spaces.dofs
    t, weights = gauss(spaces.k)
    numbers = dofs.on_facets(dofs.components[0], np.arange(spaces.mesh.nfacets))
    means = (weights @ edges.shape_functions(spaces.method, t)) @ fields.u.reshape(-1, 2)[numbers]
    return (means.T * fields.boundary.normals).sum(axis=0)


def directions(boundary: Boundary, facets: np.ndarray, name: str) -> np.ndarray:
    """1 where a named curve's normal points out of a facet's first cell, and −1 elsewhere."""
    sides, is_inner = orientation_of(facets), ~boundary.is_outer[facets]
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


def _tractions(
    model: Model, fields: Fields, facets: np.ndarray, side: int, t: np.ndarray
) -> np.ndarray:
    """The projected stress of one side times the first cell's normal, ``(2, facet, point)``."""
    values = np.empty((2, len(facets), len(t)))
    for batch in cell_batches(
        model.spaces.mesh, model.spaces.mesh.f2t[side, facets], model.spaces.k
    ):
        tables = FacetTables(batch, facets[batch.rows], t, np.ones_like(t), 1 - 2 * side)
        tensor = expand(stress(model, fields, batch), tables.polynomials(model.spaces.k))
        values[:, batch.rows] = (tensor * tables.geometry()["n"]).sum(axis=1)
    return values


def facet_forces(model: Model, fields: Fields, reactions: np.ndarray) -> np.ndarray:
    """The fluid's force on each facet that has a condition, ``(2, facet)``.

    ``reactions`` is the momentum equation's residual, ``(dof,)``, which converges twice as fast as
    the stress. At a vertex it belongs to several facets: each gets what the stress on it accounts
    for, and a share of the rest. So the forces on adjoining boundaries do not leak into each other.
    """
    boundary, dofs = model.boundary, model.spaces.dofs
    facets = np.flatnonzero(boundary.kinds != NONE)
    t, weights = gauss(model.spaces.k + EXTRA_ORDER)
    estimate = _tractions(model, fields, facets, 0, t)
    is_outer, is_given = boundary.is_outer[facets], boundary.kinds[facets] == TRACTION
    estimate[:, ~is_outer] -= _tractions(model, fields, facets[~is_outer], 1, t)
    for condition in model.conditions(TRACTION):
        given = condition.at(facet_points(model.spaces.mesh, condition.facets, t))
        estimate[:, np.searchsorted(facets, condition.facets)] = given

    lengths = np.hypot(*boundary.normals[:, facets])[:, None]
    local = (estimate * lengths * weights) @ edges.shape_functions(model.spaces.method, t)
    numbers = dofs.on_facets(dofs.components[0], facets)

    def gathered(values: np.ndarray) -> np.ndarray:
        return np.bincount(numbers.ravel(), values.ravel(), dofs.N)[numbers]

    claims = np.broadcast_to(lengths * ~is_given[:, None], numbers.shape)
    shares = claims / np.where(claims > 0, gathered(claims), 1)
    local += shares * (reactions.reshape(-1, 2).T[:, numbers] - list(map(gathered, local)))
    forces = np.zeros((2, model.spaces.mesh.nfacets))
    forces[:, facets] = -local @ edges.dofs_of_nodes(model.spaces.method).sum(axis=1)
    return forces
