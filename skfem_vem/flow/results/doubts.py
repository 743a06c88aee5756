"""Warnings about a flow that is solved as it was posed, but is probably not the one meant."""

from collections.abc import Iterator

import numpy as np

from ...advice import warn
from ...assembly.spaces.batches import Batch
from ...local.polynomials import dimension
from ...local.stabilization import plain_weights
from ..equations.coefficients import Coefficient
from ..equations.model import Model
from ..equations.spaces import REMEDY, UNSTABLE_PAIR
from ..equations.system import StokesSystem
from .fields import Fields, expand

# The limits on shares of the energy are where errors reach a few percent, in a slider bearing and
# in the paper's flow with an added gradient force.
STRETCHED = 8
GREATEST_SHARE_IF_STRETCHED, GREATEST_DIAGONAL_SHARE = 0.0015, 0.1
GREATEST_SHARE_IF_FORCED = 0.004
SOUND = {2: "rectangles or triangles", 3: "boxes or triangular prisms"}


def warn_of_element(model: Model) -> None:
    """Where the element does not suit the mesh or the reaction."""
    spaces = model.spaces
    if spaces.is_unstable:
        warn(f"{UNSTABLE_PAIR} The pressure of least norm is returned. {REMEDY}")
    is_coarse = spaces.pressure_degree == 0 or spaces.method.space == "regular"
    is_ruled = (
        model.reaction.means * spaces.measures ** (2 / spaces.dim) > 10 * model.viscosity.means
    )
    if is_coarse and not model.problem.pressure_robust and is_ruled.any():
        warn(
            "The reaction outweighs the viscosity within a cell, where this element's velocity is "
            "inaccurate. Use the default element at k = 2 or more, or in 2-D pressure_robust=True."
        )


def warn_of_defaults(model: Model) -> None:
    """Where the stress or the viscosity is not what the user probably takes it for."""
    varies = model.viscosity.greatest.max() > (1 + 1e-9) * model.viscosity.least.min()
    if model.problem.stress is None and (varies or model.constraints.slides_on_curve):
        cause = "The viscosity varies" if varies else "A slip wall is curved"
        warn(
            f"{cause}, and there the default stress, ν∇u − pI, is not that of a real fluid. "
            'Pass stress="symmetric", or stress="gradient" if you mean that one.'
        )
    if count := int(
        model.spaces.team.sum(np.array([model.viscosity.count_jumps(model.spaces.batches)]))[0]
    ):
        warn(
            f"The viscosity jumps inside {count} cells, where the pressure will have spikes. Make "
            "the mesh follow the interface, or give the viscosity as a dict by subdomain."
        )


def warn_of_solution(system: StokesSystem, u: np.ndarray, p: np.ndarray) -> bool:
    """What shows in the stabilisation's share of the energy uᵀA u. Returns whether it warned."""
    model, spaces = system.model, system.model.spaces
    fields, pressure = Fields(model, u, p), spaces.by_cell(p).copy()
    pressure[:, 0] -= np.average(pressure[:, 0], weights=spaces.measures)
    with np.errstate(all="ignore"):
        energy = u @ system.viscous_forces(u)
        dominance = (pressure**2).sum(axis=1) @ (spaces.measures / model.viscosity.means) / energy
    # Beyond that dominance of the pressure, the fluid is at rest to round-off.
    if spaces.is_unstable or not (0 < energy < np.inf and dominance < 1e22):
        return False
    if dominance > 100 and _force_leaks(model, fields, energy):
        remedy = "Pass pressure_robust=True"
        if spaces.dim == 3:
            remedy = "Subtract the gradient from the force, or raise k"
        also = ", and leave pressure_degree out" * (spaces.pressure_degree < spaces.k - 1)
        warn(
            "The force is mostly a gradient, and part of what the pressure should balance is "
            f"moving the fluid. {remedy}{also}."
        )
        return True
    share, diagonal_share = _stabilization(model, fields, _stretched_polygons(model)) / energy
    if share > GREATEST_SHARE_IF_STRETCHED or diagonal_share > GREATEST_DIAGONAL_SHARE:
        k = model.spaces.k
        warn(
            f"At k = {k} the stretched polygons of this mesh do not resolve the flow, and forces "
            f"can be far too small. Use k = {max(k + 1, 3)}, or {SOUND[spaces.dim]} along the "
            "flow."
        )
        return True
    return False


def _force_leaks(model: Model, fields: Fields, energy: float) -> bool:
    """Whether the pressure misses a part of the force that can account for the flow."""
    if model.force is None or model.problem.pressure_robust:
        return False
    everywhere = ((batch, np.s_[:]) for batch in model.spaces.batches)
    if _stabilization(model, fields, everywhere)[0] < GREATEST_SHARE_IF_FORCED * energy:
        return False
    missed = sum(_missed_force(model, model.force, batch) for batch in model.spaces.batches)
    return model.spaces.team.sum(np.array([missed], dtype=float))[0] > 0.1 * energy


def _missed_force(model: Model, given: Coefficient, batch: Batch) -> float:
    """Σ h²/ν ‖f − Πf‖², where Π projects onto the degree of the pressure's gradient."""
    cells = batch.geometry
    offsets, weights = cells.rule(2 * model.spaces.k)
    force = given.at(batch.cells, cells.points(offsets))
    size = dimension(model.spaces.pressure_degree - 1, cells.dim)
    if size:
        polynomials = batch.polynomials(model.spaces.k).values(offsets)[:, :size]
        modes = polynomials @ (force * weights).transpose(1, 2, 0) / cells.measures[:, None, None]
        force = force - expand(modes, polynomials)
    scale = (
        cells.measures ** (2 / cells.dim) / model.spaces.k**2 / model.viscosity.means[batch.cells]
    )
    return (force**2 * weights).sum(axis=(0, 2)) @ scale


def _stretched_polygons(model: Model) -> Iterator[tuple[Batch, np.ndarray]]:
    """Batches with a mask of their long cells, other than those that stretching leaves sound.

    Those are simplices, and near parallelograms, boxes and prisms: in their own frames, all their
    vertices are equally far out.
    """
    for batch in model.spaces.batches:
        cells = batch.geometry
        along, *_, across = np.linalg.norm(cells.frame, axis=1)
        is_chosen = across > STRETCHED * along
        if is_chosen.any() and batch.nvertices <= 2**cells.dim:
            radii = np.linalg.norm(cells.in_frame(cells.vertices), axis=0)
            is_chosen &= np.ptp(radii, axis=1) > 0.07 * radii.mean(axis=1)
        if is_chosen.any():
            yield batch, is_chosen


def _stabilization(
    model: Model, fields: Fields, cells: Iterator[tuple[Batch, np.ndarray | slice]]
) -> np.ndarray:
    """Σ ν |r(u)|² over some cells, with plain weights and with the ``"diagonal"`` ones."""
    energies = np.zeros(2)
    for batch, chosen in cells:
        space, u = batch.space(model.spaces.method), fields.local(batch)
        squares = ((u - space.polynomial_dofs @ (space.elliptic @ u)) ** 2).sum(axis=2)
        squares *= model.viscosity.means[batch.cells, None]
        diagonal = (space.gradient**2).sum(axis=(1, 2)) * batch.geometry.measures[:, None]
        plain = plain_weights(batch.geometry)
        energies += [(squares * w)[chosen].sum() for w in (plain, np.maximum(diagonal, plain))]
    return model.spaces.team.sum(energies)
