"""The residual error estimator."""

import numpy as np

from ...assembly.spaces.interpolation import facet_points
from ...assembly.spaces.piecewise import Piecewise
from ...local import edges
from ...local.quadrature import gauss
from ..conditions.boundary import DIRICHLET, PRESSURE, SLIP, TRACTION
from ..equations.model import Model
from .fields import Fields, expand, stress


def error_indicators(
    model: Model, fields: Fields, convective: bool, rate: np.ndarray | None
) -> np.ndarray:
    """η², ``(cell,)``: an estimate, up to a constant, of each cell's squared energy error.

    With T the projected stress, h the diameter over k, and r the stabilisation's residual,

        η² = h²/(ν + σh²) ‖f + div T − σu − ρ Du/Dt‖² + Σ h/ν ‖[T n]‖² + ν |r(u)|² + ν ‖div u‖²,

    plus ν/h ‖g − u‖² on Dirichlet facets. ``rate`` is the DOFs of ∂u/∂t, if the flow is unsteady.
    """
    return _in_cells(model, fields, convective, rate) + _on_facets(model, fields)


def _in_cells(
    model: Model, fields: Fields, convective: bool, rate: np.ndarray | None
) -> np.ndarray:
    squares = np.empty(model.spaces.mesh.nelements)
    for batch in model.spaces.all_batches:
        cells, basis = batch.cells, batch.polynomials(model.spaces.k)
        offsets, weights = batch.polygons.rule(2 * model.spaces.k)
        polynomials, x = basis.values(offsets), batch.polygons.points(offsets)
        velocity, tensor = expand(fields.velocity(batch), polynomials), stress(model, fields, batch)
        residual = expand(
            np.einsum("cpij,cpjq->cqi", tensor, basis.gradients()[:, : tensor.shape[1]]),
            polynomials,
        )
        residual -= model.reaction.at(cells, x) * velocity
        if model.force is not None:
            residual += model.force.at(cells, x)
        if rate is not None:
            change = Fields(model, rate, fields.p).velocity(batch)
            residual -= model.problem.density * expand(change, polynomials)
        if convective:
            residual -= model.problem.density * (
                expand(fields.gradient(batch), polynomials) * velocity
            ).sum(axis=1)

        viscosity, h = (
            model.viscosity.means[cells],
            model.spaces.mesh.diameters[cells] / model.spaces.k,
        )
        scale = h**2 / (viscosity + model.reaction.means[cells] * h**2)
        virtual = batch.space(model.spaces.method).gradient_residual() @ fields.local(batch)
        divergence = (fields.divergence(batch) ** 2).sum(axis=1) * batch.polygons.areas
        squares[cells] = scale * (residual**2 * weights).sum(axis=(0, 2))
        squares[cells] += viscosity * ((virtual**2).sum(axis=(1, 2)) + divergence)
    return squares


def _on_facets(model: Model, fields: Fields) -> np.ndarray:
    """The jump of the traction inside; on the boundary, the part that is given."""
    mesh, boundary, batches = model.spaces.mesh, model.boundary, model.spaces.all_batches
    t, weights = gauss(model.spaces.k + 2)
    x, lengths = facet_points(mesh, slice(None), t), np.hypot(*boundary.normals)
    inner, normals = ~boundary.is_outer, (boundary.normals / lengths)[..., None]
    tensor = Piecewise(batches, model.spaces.k, (stress(model, fields, batch) for batch in batches))
    jumps = tensor.in_cells(mesh.f2t[0], x)
    across, partner = boundary.sides.cells, boundary.sides.partner
    beyond = np.where(partner[:, None] >= 0, x[:, partner], x)
    jumps[:, :, inner] -= tensor.in_cells(across[1, inner], beyond[:, inner])
    jumps = (jumps * normals).sum(axis=1)
    for condition in model.conditions(TRACTION, PRESSURE):
        facets = condition.facets
        jumps[:, facets] -= condition.traction(x[:, facets], normals[:, facets])
    normal_part, kinds = normals * (jumps * normals).sum(axis=0), boundary.kinds[:, None]
    jumps = np.where(kinds == PRESSURE, normal_part, jumps - (kinds == SLIP) * normal_part)
    dofs, shapes = model.spaces.dofs, edges.shape_functions(model.spaces.method, t)
    for condition in model.conditions(DIRICHLET):
        facets, cells = condition.facets, mesh.f2t[0, condition.facets]
        trace = shapes @ fields.u.reshape(-1, 2)[dofs.on_facets(dofs.components[0], facets)]
        stiffness = model.viscosity.means[cells] * model.spaces.k / mesh.diameters[cells]
        jumps[:, facets] = stiffness[:, None] * (
            condition.at(x[:, facets]) - trace.transpose(2, 0, 1)
        )

    sides = np.where(mesh.f2t < 0, mesh.f2t[0], mesh.f2t)
    scale = mesh.diameters[sides] / model.spaces.k / model.viscosity.means[sides].max(axis=0)
    halves = scale * ((jumps**2).sum(axis=0) @ weights * lengths / np.where(partner < 0, 2, 4))
    return np.bincount(sides.ravel(), halves.ravel(), mesh.nelements)
