"""Newton's method with factors that are kept for as long as they serve, as in time stepping."""

import logging
from collections.abc import Callable

import numpy as np

from .corrections import Unsuitable
from .iterative_refinement import RefiningSolver
from .krylov import norm
from .saddle_point import ACCEPTABLE, TARGET, Load, Pair, Residual, SaddlePoint

logger = logging.getLogger(__name__)

# The share of the guess's error that may be left: a small part of a time step's own error.
ACCURACY = 0.01
QUICK, MOST_ITERATIONS = 3, 8


class Chord:
    """Solves A y + N(y) + Bᵀp = f with B y = g, for one f and N after another.

    ``solver_at(y)`` factorises the system with N's derivative at y added.
    """

    def __init__(
        self,
        system: SaddlePoint,
        solver_at: Callable[[np.ndarray], RefiningSolver],
    ) -> None:
        self.system, self._solver_at = system, solver_at
        self._solver: RefiningSolver | None = None
        #: Whether the last solve took more iterations than fresh factors should need.
        self.is_slow = False

    def solve(
        self, load: Load, term: Callable[[np.ndarray], np.ndarray], guess: Pair, is_final: bool
    ) -> Pair | None:
        """y and p, or None. If ``is_final``, B y = g holds to round-off."""

        def residual(y: np.ndarray, q: np.ndarray) -> Residual:
            return self.system.residual(load.plus(-term(y)), y, q)

        with np.errstate(over="ignore", invalid="ignore"):
            # No correction touches a closed part's constant, so extrapolated round-off would grow.
            first = residual(guess[0], self.system.without_constants(guess[1] / self.system.scale))
            found = None
            if self._solver is not None:
                found = self._iterate(self._solver, residual, first, is_final)
            if found is None and np.isfinite(first.errors).all():
                self._solver = None  # to make room
                self._solver = self._solver_at(guess[0])
                found = self._iterate(self._solver, residual, first, is_final)
        return found and (found[0], self.system.scale * found[1])

    def _iterate(
        self,
        solver: RefiningSolver,
        residual: Callable[[np.ndarray, np.ndarray], Residual],
        first: Residual,
        is_final: bool,
    ) -> Pair | None:
        """y and q. The sizes of the corrections judge the last one, which spares its residual."""
        now, roots, previous = first, self.system.roots, 0.0
        for count in range(1, 2 * MOST_ITERATIONS + 1):
            try:
                dy, dq = solver.correction(now, is_rough=count <= QUICK)
            except Unsuitable:
                return None
            y, q, size = now.y + dy, now.q + dq, norm(dy * roots)
            rate, previous = size / previous if previous else 1, size
            # A geometric series gives what is left. A solver that does nothing fails the residual.
            allowed = ACCURACY * (1 - rate) * norm((y - first.y) * roots)
            has_gained = now.errors[0] <= max(first.errors[0], ACCEPTABLE)
            is_near = has_gained and 0 < size * rate <= allowed
            if is_near and (not is_final or self._is_solenoidal(first.load, y, q)):
                break
            now = residual(y, q)
            if not np.isfinite(now.errors).all():
                return None
            if max(now.errors) <= (TARGET if count == 1 else ACCEPTABLE):
                break
            if count >= MOST_ITERATIONS * (1 + is_near):
                return None
        logger.debug("%d iterations", count)
        self.is_slow = count > QUICK + is_final
        return y, q

    def _is_solenoidal(self, load: Load, y: np.ndarray, q: np.ndarray) -> bool:
        return self.system.residual(load, y, q).errors[1] <= ACCEPTABLE
