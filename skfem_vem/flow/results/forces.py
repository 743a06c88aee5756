"""The fluid's forces on the boundary, from the momentum equation's residual."""

from collections import defaultdict

import numpy as np

from ...assembly.spaces.interpolation import EXTRA_ORDER, facet_points
from ...assembly.spaces.tables import FacetTables
from ...local import edges
from ...local.quadrature import gauss, lobatto
from ..conditions.boundary import DIRICHLET, NONE, TRACTION
from ..equations.model import Model
from .fields import Fields, expand, stress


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
        estimate = _tractions(model, fields, facets, 0, t)
        is_inner, is_given = ~boundary.is_outer[facets], boundary.kinds[facets] == TRACTION
        estimate[:, is_inner] -= _tractions(model, fields, facets[is_inner], 1, t)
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


def _tractions(
    model: Model, fields: Fields, facets: np.ndarray, side: int, t: np.ndarray
) -> np.ndarray:
    """The projected stress of one side times the first cell's normal, ``(2, facet, point)``."""
    mesh, k, values = model.spaces.mesh, model.spaces.k, np.empty((2, len(facets), len(t)))
    for batch in model.spaces.batches_on(mesh.f2t[side, facets]):
        tables = FacetTables(batch, facets[batch.rows], t, np.ones_like(t), 1 - 2 * side)
        tensor = expand(stress(model, fields, batch), tables.polynomials(k))
        values[:, batch.rows] = (tensor * tables.geometry()["n"]).sum(axis=1)
    return values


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
