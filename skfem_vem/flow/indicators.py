"""The residual error estimator."""

import numpy as np

from ..assembly.spaces.interpolation import facet_points
from ..local import edges
from ..local.quadrature import gauss
from .boundary import DIRICHLET, SLIP, TRACTION
from .inputs import real_sample
from .state import State, expand


def error_indicators(state: State, convective: bool) -> np.ndarray:
    """η², ``(cell,)``: an estimate, up to a constant, of each cell's squared energy error.

    With T the projected stress, h the diameter over k, and r the stabilisation's residual,

        η² = h²/(ν + σh²) ‖f + div T − σu − (u·∇)u‖² + Σ h/ν ‖[T n]‖² + ν |r(u)|² + ν ‖div u‖²,

    plus ν/h ‖g − u‖² on Dirichlet facets.
    """
    return _in_cells(state, convective) + _on_facets(state)


def _in_cells(state: State, convective: bool) -> np.ndarray:
    problem, squares = state.problem, np.empty(state.problem.mesh.nelements)
    for batch in problem.velocity_basis._batches:
        cells, basis = batch.cells, batch.polynomials(problem.k)
        offsets, weights = batch.polygons.rule(2 * problem.k)
        polynomials, x = basis.values(offsets), batch.polygons.points(offsets)
        velocity = expand(state.velocity(batch), polynomials)
        residual = expand(
            np.einsum("cpij,cpjq->cqi", state.stress(batch), basis.gradients()), polynomials
        )
        residual -= problem.reaction.at(cells, x) * velocity
        if problem.body_force is not None:
            residual += real_sample(problem.body_force, x, (2,), "body_force")
        if convective:
            residual -= (expand(state.gradient(batch), polynomials) * velocity).sum(axis=1)

        viscosity, h = problem.mean_viscosity[cells], problem.mesh.diameters[cells] / problem.k
        scale = h**2 / (viscosity + problem.mean_reaction[cells] * h**2)
        virtual = batch.space(problem.method).gradient_residual() @ state.local(batch)
        divergence = (state.divergence(batch) ** 2).sum(axis=1) * batch.polygons.areas
        squares[cells] = scale * (residual**2 * weights).sum(axis=(0, 2))
        squares[cells] += viscosity * ((virtual**2).sum(axis=(1, 2)) + divergence)
    return squares


def _on_facets(state: State) -> np.ndarray:
    """The jump of the traction inside; on the boundary, the part that is given."""
    problem, mesh, boundary = state.problem, state.problem.mesh, state.problem.boundary
    t, weights = gauss(problem.k + 2)
    x, lengths = facet_points(mesh, slice(None), t), np.hypot(*boundary.normals)
    inner, normals = ~boundary.is_outer, (boundary.normals / lengths)[..., None]
    stress = state.piecewise("stress")
    jumps = stress.in_cells(mesh.f2t[0], x)
    jumps[:, :, inner] -= stress.in_cells(mesh.f2t[1, inner], x[:, inner])
    jumps = (jumps * normals).sum(axis=1)
    for condition in boundary.of(TRACTION):
        jumps[:, condition.facets] -= condition.at(x[:, condition.facets])
    jumps -= (boundary.kinds == SLIP)[:, None] * normals * (jumps * normals).sum(axis=0)
    dofs, shapes = problem.scalar.dofs, edges.shape_functions(problem.method, t)
    for condition in boundary.of(DIRICHLET):
        facets, cells = condition.facets, mesh.f2t[0, condition.facets]
        trace = shapes @ state.u.reshape(-1, 2)[dofs.on_facets(dofs.components[0], facets)]
        stiffness = problem.mean_viscosity[cells] * problem.k / mesh.diameters[cells]
        jumps[:, facets] = stiffness[:, None] * (
            condition.at(x[:, facets]) - trace.transpose(2, 0, 1)
        )

    sides = np.where(inner, mesh.f2t, mesh.f2t[0])
    scale = mesh.diameters[sides] / problem.k / problem.mean_viscosity[sides].max(axis=0)
    halves = scale * ((jumps**2).sum(axis=0) @ weights * lengths / 2)
    return np.bincount(sides.ravel(), halves.ravel(), mesh.nelements)
