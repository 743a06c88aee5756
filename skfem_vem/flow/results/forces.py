"""The fluid's forces on the boundary, from the momentum equation's residual."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...assembly.spaces.interpolation import EXTRA_ORDER
from ...assembly.spaces.piecewise import Piecewise
from ...assembly.spaces.traces import Traces, traces
from ...local.dense import transposed
from ...local.polynomials import dimension
from ..conditions.boundary import DIRICHLET, NONE, TRACTION
from ..equations.model import Model
from .fields import Fields, stress


class WallForces:
    """The moments of −T n against P(k), on each facet that has a condition.

    ``reactions`` is the residual, ``(dof,)``, which converges twice as fast as the stress. At a
    vertex or an edge it belongs to several facets: each gets what the stress on it accounts for,
    and a share of the rest. So the forces on adjoining boundaries do not leak into each other.
    """

    def __init__(self, model: Model, fields: Fields, reactions: np.ndarray) -> None:
        spaces, boundary = model.spaces, model.boundary
        self._dofs, self._k, self._sides = spaces.dofs, spaces.k, boundary.sides
        self._facets = np.flatnonzero(boundary.kinds != NONE)
        estimates = list(_estimates(model, fields, self._facets))
        claims = boundary.sizes * (boundary.kinds != TRACTION)
        rest, claimed = reactions.reshape(-1, spaces.dim).copy(), np.zeros(spaces.dofs.N)
        for own, loads in estimates:
            np.subtract.at(rest, own.dofs, loads)
            np.add.at(claimed, own.dofs, claims[own.facets, None])
        claimed[claimed == 0] = 1

        shape = spaces.dim, len(self._facets)
        #: ``(axis, facet, polynomial)``, and the force ``(axis, facet)`` that the stress may lack.
        self._moments = np.empty((*shape, dimension(spaces.k, spaces.dim - 1)))
        self._lacking = np.empty(shape)
        for own, loads in estimates:
            shares, rows = claims[own.facets, None] / claimed[own.dofs], self._rows(own.facets)
            moments = transposed(own.polynomial_dofs) @ (loads + shares[..., None] * rest[own.dofs])
            self._moments[:, rows] = -moments.transpose(2, 0, 1)
            self._lacking[:, rows] = _turning(model, fields, own)

    def force(self, facets: np.ndarray) -> np.ndarray:
        """``(axis,)``."""
        return self._moments[:, self._rows(facets), 0].sum(axis=1)

    def torque(self, facets: np.ndarray, about: np.ndarray) -> float | np.ndarray:
        """∫ (x − about) × the force per area."""
        moment = np.zeros((len(about),) * 2)
        for own in traces(self._dofs, facets, 2):
            forces = self._values(own, 1) * own.dx
            moment += np.einsum("ifq,jfq->ij", forces, own.x - about[:, None, None])
        moment -= moment.T.copy()
        return float(moment[1, 0]) if len(about) == 2 else moment[[2, 0, 1], [1, 2, 0]]

    def stress(self, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each facet's Gauss points, and the force per area there as a polynomial in P(k−1)."""
        dim, is_forward = len(self._moments), np.ones(len(facets), dtype=bool)
        if dim == 2:
            order, tails = _along(self._sides.ends[:, facets])
            facets = facets[order]
            is_forward = tails == self._dofs.topo.facets[0, facets]
        pieces = []
        for own in traces(self._dofs, facets, 2 * self._k - 2):
            both = np.array([own.x, self._values(own, self._k - 1)])
            pieces.append(np.where(is_forward[own.rows, None], both, both[..., ::-1]))
        points, values = np.concatenate([piece.reshape(2, dim, -1) for piece in pieces], axis=2)
        return points, values

    def _rows(self, facets: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._facets, facets)

    def _values(self, own: Traces, degree: int) -> np.ndarray:
        """The force per area up to that degree, ``(axis, facet, point)``."""
        rows = self._rows(own.facets)
        values = own.values(self._moments[:, rows, : dimension(degree, len(own.x) - 1)])
        return (values + self._lacking[:, rows, None]) / self._sides.sizes[own.facets, None]


def _estimates(
    model: Model, fields: Fields, facets: np.ndarray
) -> Iterator[tuple[Traces, np.ndarray]]:
    """∫ T n · v, ``(facet, dof, axis)``: as it is given, or by the projected stress.

    At a thin wall, that is the jump of the stress.
    """
    spaces, kinds = model.spaces, model.boundary.kinds
    for condition in model.conditions(TRACTION):
        for own in traces(spaces.dofs, condition.facets, 2 * (spaces.k + EXTRA_ORDER) - 1):
            yield own, own.loads(condition.at(own.x)).transpose(1, 2, 0)
    facets = facets[kinds[facets] != TRACTION]
    is_beside = np.isin(np.arange(spaces.mesh.nelements), spaces.mesh.f2t[:, facets])
    chosen = ((batch, np.flatnonzero(is_beside[batch.cells])) for batch in spaces.batches)
    batches = [batch.excerpt(rows) for batch, rows in chosen if len(rows)]
    cells = np.sort(np.concatenate([facets[:0], *(batch.cells for batch in batches)]))
    if batches:
        tensor = Piecewise(batches, spaces.k, (stress(model, fields, batch) for batch in batches))
    for own in traces(spaces.dofs, facets, 2 * spaces.k):
        jumps = np.zeros((spaces.dim, *own.x.shape))
        for sign, side in zip((1, -1), spaces.mesh.f2t[:, own.facets], strict=True):
            if (known := np.isin(side, cells)).any():
                rows = np.searchsorted(cells, side[known])
                jumps[:, :, known] += sign * tensor.in_cells(rows, own.x[:, known])
        tractions = spaces.team.sum((jumps * own.normals).sum(axis=1))
        yield own, own.loads(tractions).transpose(1, 2, 0)


def _turning(model: Model, fields: Fields, own: Traces) -> np.ndarray | float:
    """−∫ ν ∇uᵀn, ``(axis, facet)``, on solid walls that turn, if the user has not chosen a stress.

    The gradient form gives the true flow there, but would give the torque of another fluid. As
    div u = 0, the term needs only the gradient G along the facet: it is Gᵀn − n tr G.
    """
    boundary, dim = model.boundary, model.spaces.dim
    is_wall = (boundary.kinds[own.facets] == DIRICHLET) & boundary.is_outer[own.facets]
    if model.problem.stress is not None or not is_wall.any():
        return 0.0
    # The coefficients of first degree, of u and of x: (facet, polynomial, axis).
    sizes, normals = boundary.sizes[own.facets], own.normals[..., 0]
    u = own.modes(fields.u.reshape(-1, dim))[..., 1:dim].transpose(1, 2, 0)
    x = (own.moments(own.x - own.x[..., :1])[..., 1:dim] / sizes[:, None]).transpose(1, 2, 0)
    dual = np.linalg.solve(x @ transposed(x), x)
    gradient = transposed(u) @ dual
    strain = transposed(x) @ dual @ gradient
    strain, whole = (np.abs(a).max(axis=(1, 2)) for a in (strain + transposed(strain), gradient))
    term = np.einsum("fij,if->jf", gradient, normals) - normals * gradient.trace(axis1=1, axis2=2)
    viscosity = model.viscosity.means[boundary.mesh.f2t[0, own.facets]]
    return -term * viscosity * sizes * (is_wall & (strain <= 2e-3 * whole))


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
