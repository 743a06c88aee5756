"""The fluid's forces on the boundary, from the momentum equation's residual."""

from collections import defaultdict

import numpy as np

from ...assembly.spaces.interpolation import EXTRA_ORDER, facet_points
from ...assembly.spaces.piecewise import Piecewise
from ...local import edges
from ...local.quadrature import gauss, lobatto
from ..conditions.boundary import DIRICHLET, NONE, TRACTION
from ..equations.model import Model
from .fields import Fields, stress


class WallForces:
    """−∫ (T n) φ for each Gauss–Lobatto node's φ, on each facet that has a condition.

    ``reactions`` is the residual, ``(dof,)``, which converges twice as fast as the stress. At a
    vertex it belongs to several facets: each gets what the stress on it accounts for, and a share
    of the rest. So the forces on adjoining boundaries do not leak into each other.
    """

    def __init__(self, model: Model, fields: Fields, reactions: np.ndarray) -> None:
        spaces, boundary, dofs = model.spaces, model.boundary, model.spaces.dofs
        self._mesh, self._k, self._ends = spaces.mesh, spaces.k, boundary.sides.ends
        self._facets = facets = np.flatnonzero(boundary.kinds != NONE)
        self._lengths = lengths = np.hypot(*boundary.normals[:, facets])[:, None]
        t, weights = gauss(spaces.k + EXTRA_ORDER)
        estimate, is_given = (
            _tractions(model, fields, facets, t),
            boundary.kinds[facets] == TRACTION,
        )
        for condition in model.conditions(TRACTION):
            given = condition.at(facet_points(spaces.mesh, condition.facets, t))
            estimate[:, np.searchsorted(facets, condition.facets)] = given
        local = (estimate * lengths * weights) @ edges.shape_functions(spaces.method, t)
        numbers = dofs.on_facets(dofs.components[0], facets)

        def gathered(values: np.ndarray) -> np.ndarray:
            return np.bincount(numbers.ravel(), values.ravel(), dofs.N)[numbers]

        claims = np.broadcast_to(lengths * ~is_given[:, None], numbers.shape)
        shares = claims / np.where(claims > 0, gathered(claims), 1)
        local += shares * (reactions.reshape(-1, 2).T[:, numbers] - list(map(gathered, local)))
        #: ``(2, facet, node)``, and the same with what the default stress lacks.
        self._nodal = -local @ edges.dofs_of_nodes(spaces.method)
        self._whole = (
            self._nodal + _turning(model, fields, facets)[..., None] * lobatto(spaces.k)[1]
        )

    def force(self, facets: np.ndarray) -> np.ndarray:
        """``(2,)``."""
        return self._nodal[:, np.searchsorted(self._facets, facets)].sum(axis=(1, 2))

    def torque(self, facets: np.ndarray, about: np.ndarray) -> float:
        """Σ (x − about) × F over the nodes, counter-clockwise."""
        x, y = facet_points(self._mesh, facets, lobatto(self._k)[0]) - about[:, None, None]
        fx, fy = self._whole[:, np.searchsorted(self._facets, facets)]
        return float((x * fy - y * fx).sum())

    def stress(self, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each facet's k Gauss points, and the polynomial that has its nodal forces there."""
        order, tails = _along(self._ends[:, facets])
        facets, (t, weights) = facets[order], gauss(self._k + 1)
        rows, shapes = np.searchsorted(self._facets, facets), edges.lagrange(self._k, t)
        t = gauss(self._k)[0]
        to_points = np.linalg.solve(shapes.T * weights @ shapes, edges.lagrange(self._k, t).T)
        values = self._whole[:, rows] / self._lengths[rows] @ to_points
        both = np.array([facet_points(self._mesh, facets, t), values])
        is_forward = (tails == self._mesh.facets[0, facets])[:, None]
        points, values = np.where(is_forward, both, both[..., ::-1]).reshape(2, 2, -1)
        return points, values


def _tractions(model: Model, fields: Fields, facets: np.ndarray, t: np.ndarray) -> np.ndarray:
    """The projected stress times the normal, ``(2, facet, point)``; at a thin wall, its jump."""
    spaces, normals = model.spaces, model.boundary.normals[:, facets, None]
    sides, x = spaces.mesh.f2t[:, facets], facet_points(spaces.mesh, facets, t)
    jumps, is_beside = (
        np.zeros((2, 2, len(facets), len(t))),
        np.isin(np.arange(spaces.mesh.nelements), sides),
    )
    if batches := [batch for batch in spaces.batches if is_beside[batch.cells].any()]:
        tensor = Piecewise(batches, spaces.k, (stress(model, fields, batch) for batch in batches))
        cells = np.sort(np.concatenate([batch.cells for batch in batches]))
        for sign, side in zip((1, -1), sides, strict=True):
            own = np.isin(side, cells)
            jumps[:, :, own] += sign * tensor.in_cells(np.searchsorted(cells, side[own]), x[:, own])
    return spaces.team.sum((jumps * normals).sum(axis=1) / np.hypot(*normals))


def _turning(model: Model, fields: Fields, facets: np.ndarray) -> np.ndarray:
    """−∫ ν ∇uᵀn, ``(2, facet)``, on solid walls that turn, if the user has not chosen a stress.

    The gradient form gives the true flow there, but would give the torque of another fluid. As
    div u = 0, the term needs only the change of u along the facet.
    """
    mesh, boundary = model.spaces.mesh, model.boundary
    tails, heads = boundary.sides.ends[:, facets]
    u, tangent = (
        fields.u[model.spaces.velocity_basis.nodal_dofs],
        mesh.p[:, heads] - mesh.p[:, tails],
    )
    change = u[:, heads] - u[:, tails]
    is_rigid = np.abs((change * tangent).sum(axis=0)) <= 1e-3 * np.hypot(*change) * np.hypot(
        *tangent
    )
    is_wall = (boundary.kinds[facets] == DIRICHLET) & boundary.is_outer[facets] & is_rigid
    viscosity = model.viscosity.means[mesh.f2t[0, facets]] * (model.problem.stress is None)
    return is_wall * viscosity * np.array([change[1], -change[0]])


def _along(ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Edges ``(2, edge)`` in order along their curves, and the vertex at which each is entered.

    Each curve keeps the direction of its first edge, and open curves come before loops.
    """
    pairs, meeting = ends.T.tolist(), defaultdict(list)
    for edge, pair in enumerate(pairs):
        for vertex in pair:
            meeting[vertex].append(edge)
    entered: dict[int, int] = {}
    for vertex in sorted(ends.ravel().tolist(), key=lambda vertex: len(meeting[vertex]) != 1):
        while left := [edge for edge in meeting[vertex] if edge not in entered]:
            edge = min(left, key=lambda edge: pairs[edge][0] != vertex)
            entered[edge], vertex = vertex, sum(pairs[edge]) - vertex
    return np.array(list(entered)), np.array(list(entered.values()))
