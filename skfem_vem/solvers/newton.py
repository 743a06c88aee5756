"""A y + N(y) + Bᵀp = f with B y = g: damped Newton steps, and continuation where they fail."""

import logging
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from .convergence import ConvergenceError
from .krylov import norm
from .saddle_point import ACCEPTABLE, TARGET, Load, Pair, Residual, SaddlePoint, Solver

logger = logging.getLogger(__name__)

MAX_STEPS, MAX_STEPS_PER_STAGE = 80, 10
DAMPING = (1, 0.5, 0.25)
LEAST_INCREMENT = 1e-4
# A stage on the way only provides the next one's start.
STAGE_TOLERANCE = 1e-6


class Nonlinearity(Protocol):
    """N and its derivative."""

    def vector(self, y: np.ndarray) -> np.ndarray: ...

    def jacobian(self, y: np.ndarray) -> sparse.csr_matrix: ...


class Newton:
    """Follows a path from a problem that is solved (0) to the given one (1), at once if it can."""

    def __init__(
        self,
        system: SaddlePoint,
        load: Load,
        term: Nonlinearity,
        solver_for: Callable[[SaddlePoint], Solver],
    ) -> None:
        self.system, self.load, self.term, self.solver_for = system, load, term, solver_for
        self.history: list[float] = []
        self._start: Residual | None = None

    def from_linear(self, state: Pair) -> Pair:
        """y and p, from the solution without N. The path raises N's strength."""
        self._start = None
        return self._follow(state)

    def from_guess(self, state: Pair) -> Pair:
        """y and p, from any guess. The path takes away a load that makes the guess exact."""
        self._start = None
        self._start = self._residual(state, 1)
        return self._follow(state)

    def _follow(self, state: Pair) -> Pair:
        self.history = []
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
                    "nonlinear term.",
                    self.history,
                )
        return state

    def _residual(self, state: Pair, strength: float) -> Residual:
        if self._start is None:
            load = self.load.plus(-strength * self.term.vector(state[0]))
        else:
            load = self.load.plus(
                -self.term.vector(state[0]) - (1 - strength) * self._start.momentum
            )
            excess = (1 - strength) * self._start.divergence / self.system.scale
            load = load._replace(divergence=load.divergence - excess)
        return self.system.residual(load, state[0], state[1] / self.system.scale)

    def _norm(self, residual: Residual) -> float:
        return float(
            np.hypot(norm(residual.momentum / self.system.roots), norm(residual.divergence))
        )

    def _stage(self, state: Pair, strength: float) -> Pair | None:
        """The solution at one strength, or None if Newton's method does not find it."""
        residual = self._residual(state, strength)
        for _ in range(MAX_STEPS_PER_STAGE):
            self.history.append(residual.errors[0])
            logger.info("Newton at strength %.3g: residual %.1e", strength, residual.errors[0])
            error = max(residual.against_flow, residual.errors[1])
            if error <= (ACCEPTABLE if strength == 1 else STAGE_TOLERANCE):
                return state
            jacobian = (strength if self._start is None else 1) * self.term.jacobian(state[0])
            try:
                solver = self.solver_for(self.system.plus(jacobian))
                y, p = solver.solve(residual.load.plus(jacobian @ state[0]), state)
            except ConvergenceError:
                return None
            del solver  # before the next one's factors are made
            for damping in DAMPING:
                trial = state[0] + damping * (y - state[0]), state[1] + damping * (p - state[1])
                new = self._residual(trial, strength)
                if self._norm(new) < (1 - damping / 10) * self._norm(residual):
                    break
            else:
                # Under a large pressure, round-off may end the progress before that tolerance.
                return state if _is_round_off(residual) else None
            state, residual = trial, new
        return state if _is_round_off(residual) else None


def _is_round_off(residual: Residual) -> bool:
    return residual.errors[0] <= TARGET and residual.errors[1] <= ACCEPTABLE
