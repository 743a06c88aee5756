"""Warnings about a flow that is solved as it was posed, but is probably not the one meant."""

from collections.abc import Iterator

import numpy as np

from ..advice import warn
from ..assembly.spaces.batches import Batch
from ..local.polynomials import dimension
from .inputs import real_sample
from .problem import Problem
from .state import State, expand

# The limits on shares of the energy are where errors reach a few percent, in a slider bearing and
# in the paper's flow with an added gradient force.
STRETCHED = 8
GREATEST_SHARE_IF_STRETCHED, GREATEST_DIAGONAL_SHARE = 0.0015, 0.1
GREATEST_SHARE_IF_FORCED = 0.004


def warn_of_problem(problem: Problem) -> None:
    """What can be seen before the solve."""
    viscosity = problem.viscosity_range
    varies = viscosity.max() > (1 + 1e-9) * viscosity.min()
    if problem.stress_is_default and (varies or problem.constraints.slides_on_curve):
        cause = "The viscosity varies" if varies else "A slip wall is curved"
        warn(
            f"{cause}, and there the default stress, ν∇u − pI, is not that of a real fluid. "
            'Pass stress="symmetric", or stress="gradient" if you mean that one.'
        )
    if count := int(
        problem.team.sum(np.array([problem.viscosity.count_jumps(problem.batches)]))[0]
    ):
        warn(
            f"The viscosity jumps inside {count} cells, where the pressure will have spikes. Make "
            "the mesh follow the interface, or give the viscosity as a dict by subdomain."
        )


def warn_of_solution(state: State, energy: float) -> None:
    """What shows in the stabilisation's share of the ``energy``, uᵀA u, which should be tiny."""
    problem = state.problem
    if problem.is_unstable or not 0 < energy < np.inf:
        return
    if _force_leaks(state, energy):
        also = ", and leave pressure_degree out" * (problem.pressure_degree < problem.k - 1)
        warn(
            "The force is mostly a gradient, and part of what the pressure should balance is "
            f"moving the fluid. Pass pressure_robust=True{also}."
        )
        return
    share, diagonal_share = _stabilization(state, _stretched_polygons(problem)) / energy
    if share > GREATEST_SHARE_IF_STRETCHED or diagonal_share > GREATEST_DIAGONAL_SHARE:
        warn(
            f"At k = {problem.k} the stretched polygons of this mesh do not resolve the flow, and "
            f"forces can be far too small. Use k = {max(problem.k + 1, 3)}, or rectangles or "
            "triangles along the flow."
        )


def _force_leaks(state: State, energy: float) -> bool:
    """Whether the pressure rules, yet misses a part of the force that can account for the flow."""
    problem = state.problem
    if problem.body_force is None or problem.is_robust:
        return False
    areas, pressure = problem.mesh.areas, state.p.reshape(problem.mesh.nelements, -1).copy()
    pressure[:, 0] -= np.average(pressure[:, 0], weights=areas)
    pressure_energy = (pressure**2).sum(axis=1) @ (areas / problem.mean_viscosity)
    # Beyond the upper bound, the fluid is at rest to round-off.
    if not 1e2 < pressure_energy / energy < 1e22:
        return False
    everywhere = ((batch, np.s_[:]) for batch in problem.batches)
    if _stabilization(state, everywhere)[0] < GREATEST_SHARE_IF_FORCED * energy:
        return False
    missed = sum(_missed_force(problem, batch) for batch in problem.batches)
    return problem.team.sum(np.array([missed], dtype=float))[0] > 0.1 * energy


def _missed_force(problem: Problem, batch: Batch) -> float:
    """Σ h²/ν ‖f − Πf‖², where Π projects onto the degree of the pressure's gradient."""
    offsets, weights = batch.polygons.rule(2 * problem.k)
    force = real_sample(problem.body_force, batch.polygons.points(offsets), (2,), "body_force")
    areas, size = batch.polygons.areas, dimension(problem.pressure_degree - 1)
    if size:
        polynomials = batch.polynomials(problem.k).values(offsets)[:, :size]
        modes = polynomials @ (force * weights).transpose(1, 2, 0) / areas[:, None, None]
        force = force - expand(modes, polynomials)
    scale = areas / problem.k**2 / problem.mean_viscosity[batch.cells]
    return (force**2 * weights).sum(axis=(0, 2)) @ scale


def _stretched_polygons(problem: Problem) -> Iterator[tuple[Batch, np.ndarray]]:
    """Batches with a mask of their long cells, other than triangles and near parallelograms."""
    for batch in problem.batches:
        polygons = batch.polygons
        along, across = np.hypot(*polygons.frame.swapaxes(0, 1))
        is_chosen = (across > STRETCHED * along) & (batch.nvertices > 3)
        if batch.nvertices == 4:
            is_chosen &= np.hypot(*polygons.in_frame(polygons.vertices) @ [1, -1, 1, -1]) > 0.5
        if is_chosen.any():
            yield batch, is_chosen


def _stabilization(state: State, cells: Iterator[tuple[Batch, np.ndarray | slice]]) -> np.ndarray:
    """Σ ν |r(u)|² over some cells, with plain weights and with the ``"diagonal"`` ones."""
    problem, energies = state.problem, np.zeros(2)
    for batch, chosen in cells:
        space, u = batch.space(problem.method), state.local(batch)
        squares = ((u - space.polynomial_dofs @ (space.elliptic @ u)) ** 2).sum(axis=2)
        squares *= problem.mean_viscosity[batch.cells, None]
        diagonal = (space.gradient**2).sum(axis=(1, 2)) * batch.polygons.areas[:, None]
        energies += squares[chosen].sum(), (squares * np.maximum(diagonal, 1))[chosen].sum()
    return problem.team.sum(energies)
