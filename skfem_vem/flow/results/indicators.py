"""The residual error estimator."""

import numpy as np

from ...assembly.spaces.piecewise import Piecewise
from ...assembly.spaces.traces import Traces, traces
from ..conditions.boundary import DIRICHLET, NONE, PRESSURE, SLIP, TRACTION, Condition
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
        offsets, weights = batch.geometry.rule(2 * model.spaces.k)
        polynomials, x = basis.values(offsets), batch.geometry.points(offsets)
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
        divergence = (fields.divergence(batch) ** 2).sum(axis=1) * batch.geometry.measures
        squares[cells] = scale * (residual**2 * weights).sum(axis=(0, 2))
        squares[cells] += viscosity * ((virtual**2).sum(axis=(1, 2)) + divergence)
    return squares


def _on_facets(model: Model, fields: Fields) -> np.ndarray:
    spaces, boundary, mesh = model.spaces, model.boundary, model.spaces.mesh
    batches, squares = spaces.all_batches, np.zeros(mesh.nfacets)
    tensor = Piecewise(batches, spaces.k, (stress(model, fields, batch) for batch in batches))
    for condition in None, *model.conditions(DIRICHLET, TRACTION, PRESSURE, SLIP):
        facets = condition.facets if condition else np.flatnonzero(boundary.kinds == NONE)
        for own in traces(spaces.dofs, facets, 2 * spaces.k + 3):
            misfit = _misfit(model, fields, tensor, own, condition)
            squares[own.facets] = (misfit**2 * own.dx).sum(axis=(0, 2))
    sides = np.where(mesh.f2t < 0, mesh.f2t[0], mesh.f2t)
    scale = mesh.diameters[sides] / spaces.k / model.viscosity.means[sides].max(axis=0)
    halves = scale * squares / np.where(boundary.sides.partner < 0, 2, 4)
    return np.bincount(sides.ravel(), halves.ravel(), mesh.nelements)


def _misfit(
    model: Model, fields: Fields, tensor: Piecewise, own: Traces, condition: Condition | None
) -> np.ndarray:
    """The traction's jump inside, and on the boundary that of the part which is given."""
    sides = model.boundary.sides
    first, second = sides.cells[:, own.facets]
    if condition and condition.kind == DIRICHLET:
        trace = own.values(own.modes(fields.u.reshape(-1, model.spaces.dim)))
        stiffness = model.viscosity.means * model.spaces.k / model.spaces.mesh.diameters
        return stiffness[first, None] * (condition.at(own.x) - trace)
    traction = (tensor.in_cells(first, own.x) * own.normals).sum(axis=1)
    if condition is None:
        partner = np.where(sides.partner < 0, np.arange(len(sides.partner)), sides.partner)
        shift = sides.midpoints[:, partner[own.facets]] - sides.midpoints[:, own.facets]
        beyond = tensor.in_cells(second, own.x + shift[..., None])
        return traction - (beyond * own.normals).sum(axis=1)
    traction -= condition.traction(own.x, own.normals)
    across = own.normals * (traction * own.normals).sum(axis=0)
    return {TRACTION: traction, PRESSURE: across, SLIP: traction - across}[condition.kind]
