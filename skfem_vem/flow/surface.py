"""Fluxes through facets, and forces on them."""

import numpy as np

from ..assembly.spaces.batches import cell_batches
from ..assembly.spaces.interpolation import EXTRA_ORDER, facet_points
from ..assembly.spaces.tables import FacetTables
from ..local import edges
from ..local.quadrature import gauss
from ..mesh.frozen import orientation_of
from .boundary import NONE, TRACTION, Boundary
from .state import State, expand


def facet_fluxes(state: State) -> np.ndarray:
    """∫ u·n out of each facet's first cell, ``(facet,)``."""
    problem, dofs = state.problem, state.problem.scalar.dofs
    t, weights = gauss(problem.k)
    numbers = dofs.on_facets(dofs.components[0], np.arange(problem.mesh.nfacets))
    means = (weights @ edges.shape_functions(problem.method, t)) @ state.u.reshape(-1, 2)[numbers]
    return (means.T * problem.boundary.normals).sum(axis=0)


def directions(boundary: Boundary, facets: np.ndarray, name: str) -> np.ndarray:
    """1 where a named curve's normal points out of a facet's first cell, and −1 elsewhere."""
    sides, is_inner = orientation_of(facets), ~boundary.is_outer[facets]
    signs = np.where(is_inner, 1 - 2 * (0 if sides is None else sides), 1)
    ends = boundary.mesh._directed_facets[:, facets]
    tails, heads = np.where(signs > 0, ends, ends[::-1])[:, is_inner]
    size = boundary.mesh.nvertices
    surplus = np.bincount(tails, minlength=size) - np.bincount(heads, minlength=size)
    if is_inner.any() and (sides is None or np.abs(surplus).max() > 1):
        raise ValueError(
            f"{name!r} lies inside the mesh and has no direction throughout. Name it with "
            "mesh.facets_satisfying(test, normal=...) or mesh.facets_around(cells)."
        )
    return signs


def tractions(state: State, facets: np.ndarray, side: int, t: np.ndarray) -> np.ndarray:
    """The projected stress of one side times the first cell's normal, ``(2, facet, point)``."""
    problem, values = state.problem, np.empty((2, len(facets), len(t)))
    for batch in cell_batches(problem.mesh, problem.mesh.f2t[side, facets], problem.k):
        tables = FacetTables(batch, facets[batch.rows], t, np.ones_like(t), 1 - 2 * side)
        stress = expand(state.stress(batch), tables.polynomials(problem.k))
        values[:, batch.rows] = (stress * tables.geometry()["n"]).sum(axis=1)
    return values


def facet_forces(state: State, reactions: np.ndarray) -> np.ndarray:
    """The fluid's force on each facet that has a condition, ``(2, facet)``.

    ``reactions`` is the momentum equation's residual, ``(dof,)``, which converges twice as fast as
    the stress. At a vertex it belongs to several facets: each gets what the stress on it accounts
    for, and a share of the rest. So the forces on adjoining boundaries do not leak into each other.
    """
    problem, boundary, dofs = state.problem, state.problem.boundary, state.problem.scalar.dofs
    facets = np.flatnonzero(boundary.kinds != NONE)
    t, weights = gauss(problem.k + EXTRA_ORDER)
    estimate = tractions(state, facets, 0, t)
    is_outer, is_given = boundary.is_outer[facets], boundary.kinds[facets] == TRACTION
    estimate[:, ~is_outer] -= tractions(state, facets[~is_outer], 1, t)
    for condition in boundary.of(TRACTION):
        given = condition.at(facet_points(problem.mesh, condition.facets, t))
        estimate[:, np.searchsorted(facets, condition.facets)] = given

    lengths = np.hypot(*boundary.normals[:, facets])[:, None]
    local = (estimate * lengths * weights) @ edges.shape_functions(problem.method, t)
    numbers = dofs.on_facets(dofs.components[0], facets)

    def gathered(values: np.ndarray) -> np.ndarray:
        return np.bincount(numbers.ravel(), values.ravel(), dofs.N)[numbers]

    claims = np.broadcast_to(lengths * ~is_given[:, None], numbers.shape)
    shares = claims / np.where(claims > 0, gathered(claims), 1)
    local += shares * (reactions.reshape(-1, 2).T[:, numbers] - list(map(gathered, local)))
    forces = np.zeros((2, problem.mesh.nfacets))
    forces[:, facets] = -local @ edges.dofs_of_nodes(problem.method).sum(axis=1)
    return forces
