"""Steady Navier–Stokes flow: damped Newton steps, and continuation where they fail."""

import logging
from typing import Any

from .krylov import norm
from .reduced import ReducedSystem, Residual
from .routes import TARGET, Pair
from .saddle import ACCEPTABLE, ConvergenceError, solve_saddle
from .terms import Convection

logger = logging.getLogger(__name__)

MAX_STEPS, MAX_STEPS_PER_STAGE = 80, 10
DAMPING = (1, 0.5, 0.25)
LEAST_INCREMENT = 1e-4
# A stage on the way only provides the next one's start.
STAGE_TOLERANCE = 1e-6


class Newton:
    """Solves with the convection times a strength that rises from 0 to 1, at once if it can."""

    def __init__(self, system: ReducedSystem, convection: Convection, solver: Any) -> None:
        self.system, self.convection, self.solver = system, convection, solver
        self.history: list[float] = []

    def solve(self) -> Pair:
        state = solve_saddle(self.system, self.solver)
        reached, increment = 0.0, 1.0
        while reached < 1:
            strength = min(1.0, reached + increment)
            found = self._stage(state, strength)
            if found is None:
                increment = (strength - reached) / 4
            else:
                state, reached, increment = found, strength, 2 * increment
            if reached < 1 and (increment < LEAST_INCREMENT or len(self.history) > MAX_STEPS):
                raise ConvergenceError(
                    f"Newton's method did not converge: continuation reached {reached:.2%} of the "
                    "Reynolds number. There may be no steady flow, or the mesh is too coarse for "
                    "it: refine the mesh or raise the viscosity. The residual history: "
                    + ", ".join(f"{residual:.1e}" for residual in self.history),
                    self.history,
                )
        return state

    def _residual(self, state: Pair, strength: float) -> Residual:
        system, (u, p) = self.system, state
        system.matrix = system.system.A
        system.load = system.system._load - strength * self.convection.vector(u)
        return system.residual(u, p / system.scale)

    def _norm(self, residual: Residual) -> float:
        return norm(residual.momentum / self.system.roots)

    def _stage(self, state: Pair, strength: float) -> Pair | None:
        """The solution at one strength, or None if Newton's method does not find it."""
        residual = self._residual(state, strength)
        for _ in range(MAX_STEPS_PER_STAGE):
            self.history.append(residual.errors[0])
            logger.info("Newton at strength %.3g: residual %.1e", strength, residual.errors[0])
            if residual.against_flow <= (ACCEPTABLE if strength == 1 else STAGE_TOLERANCE):
                return state
            try:
                u, p = self._step(state, strength)
            except ConvergenceError:
                return None
            for damping in DAMPING:
                trial = state[0] + damping * (u - state[0]), state[1] + damping * (p - state[1])
                new = self._residual(trial, strength)
                if self._norm(new) < (1 - damping / 10) * self._norm(residual):
                    break
            else:
                # Under a large pressure, round-off may end the progress before that tolerance.
                return state if residual.errors[0] <= TARGET else None
            state, residual = trial, new
        return state if residual.errors[0] <= TARGET else None

    def _step(self, state: Pair, strength: float) -> Pair:
        system, u = self.system, state[0]
        system.matrix = system.system.A + strength * self.convection.jacobian(u)
        system.load = system.system._load + strength * self.convection.vector(u)
        return solve_saddle(system, self.solver, state)
