"""Backward differentiation formulas of order up to 3, with control of the step and the order.

The past states are kept at equal distances, and are interpolated when the step changes. So the
matrix changes only then.
"""

import logging
from collections import deque
from collections.abc import Sequence
from math import ceil, comb
from typing import Protocol

import numpy as np

from .convergence import ConvergenceError

logger = logging.getLogger(__name__)

# Δt dz/dt as a sum over the new state and the past ones, by order.
FORMULAS = {1: [1, -1], 2: [3 / 2, -2, 1 / 2], 3: [11 / 6, -3, 3 / 2, -1 / 3]}
HIGHEST = max(FORMULAS)
# A run starts at order 1, with a step so much shorter that its error does not show.
FIRST_SHARE, GREATEST_GROWTH = 1 / 64, 4
MOST_RESTARTS = 10


class Equations(Protocol):
    """An implicit step, and the norm by which its error is judged."""

    #: The norm of the last state's round-off.
    noise: float

    def solve(
        self, time: float, shift: float, memory: np.ndarray, guess: np.ndarray, is_final: bool
    ) -> np.ndarray | None:
        """The state z at which dz/dt = shift · z + memory, or None if it is not found."""

    def size(self, state: np.ndarray) -> float: ...


class BackwardDifferences:
    """Takes steps of at most ``longest``, or if that is None as long as ``tolerance`` allows.

    The first state need not meet the constraints: the first step projects it, and it is then
    forgotten. A jump in the data is passed in the same way.

    Attributes
    ----------
    time, state, rate
        Where it has got to, and dz/dt there.
    attempted
        The time of the step that it tried last.
    """

    def __init__(
        self,
        equations: Equations,
        time: float,
        state: np.ndarray,
        longest: float | None,
        tolerance: float,
    ) -> None:
        self._equations, self._longest, self._tolerance = equations, longest, tolerance
        self.time = self.attempted = time
        self._past, self.rate = state[None], 0 * state
        self._step = self._wanted = self._least = 0.0
        self._restarts = 0
        self._restart()

    @property
    def state(self) -> np.ndarray:
        return self._past[0]

    def _restart(self) -> None:
        self._past, self._is_first, self._order, self._held = self._past[:1], True, HIGHEST, 0
        self._differences: deque[list[float]] = deque(maxlen=4)

    def step_towards(self, end: float) -> None:
        """Take one step, such that a whole number of them reaches ``end``."""
        if not self._wanted:
            span = min(end - self.time, self._longest or np.inf)
            share = FIRST_SHARE if self._longest else min(self._tolerance, FIRST_SHARE)
            self._least = max(1e-4 * share * span, 64 * np.spacing(max(abs(self.time), abs(end))))
            self._wanted = max(share * span, self._least)
        while not self._try_step(end):
            pass

    def _try_step(self, end: float) -> bool:
        count = ceil((end - self.time) / self._wanted * (1 - 1e-9))
        self._resize((end - self.time) / count)
        self.attempted = end if count == 1 else self.time + self._step
        order = int(np.clip(len(self._past) - 1, 1, self._order))
        shift, *weights = np.array(FORMULAS[order]) / self._step
        memory, guess = (
            weights @ self._past[:order],
            _interpolated(self._past[: order + 1], [-1])[0],
        )
        state = self._equations.solve(self.attempted, shift, memory, guess, count == 1)
        if state is None:
            if self._step <= self._least:
                raise ConvergenceError(f"No step converges, not even one of {self._step:.1e}.")
            self._wanted = self._step / 4
            return False

        states = np.vstack([state, self._past])
        error = self._error(states, order)
        if error > 1:
            self._shorten(error ** (-1 / (order + 1)))
            return False
        logger.info("t = %.6g after a step of %.3g at order %d", self.attempted, self._step, order)
        self.time, self.rate = self.attempted, shift * state + memory
        self._past, self._is_first = states[: 1 if self._is_first else HIGHEST + 1], False
        self._choose_order(states)
        self._held += 1
        if self._held >= HIGHEST and len(self._past) > HIGHEST:
            self._lengthen(0.8 * max(error, 1e-9) ** (-1 / (order + 1)))
        return True

    def _resize(self, step: float) -> None:
        ratio = step / (self._step or np.inf)
        if abs(ratio - 1) > 1e-9:
            self._past = _interpolated(self._past, ratio * np.arange(len(self._past)))
            self._step = step
            self._differences.clear()

    def _difference(self, states: np.ndarray, degree: int) -> float:
        signed = [(-1) ** j * comb(degree, j) for j in range(degree + 1)]
        return self._equations.size(signed @ states[: degree + 1])

    def _error(self, states: np.ndarray, order: int) -> float:
        """The step's error over what is allowed; 0 if that is not asked, or cannot be told yet."""
        if self._longest or len(states) < order + 2:
            return 0.0
        size = max(map(self._equations.size, states[:2]))
        allowed = self._tolerance * size + self._equations.noise
        return self._difference(states, order + 1) / (order + 1) / (allowed or 1)

    def _choose_order(self, states: np.ndarray) -> None:
        """Order 3 is unstable for oscillations that the step hardly resolves. Order 2 never is."""
        if len(states) > HIGHEST + 1:
            self._differences.append([self._difference(states, HIGHEST + i) for i in (0, 1)])
            lower, higher = np.max(self._differences, axis=0)
            limit = 0.6 if self._order == HIGHEST else 0.4
            if len(self._differences) == self._differences.maxlen:
                self._order = HIGHEST - bool(higher > limit * lower)

    def _shorten(self, factor: float) -> None:
        self._wanted, self._held = self._step * max(0.7 * factor, 0.05), 0
        if self._wanted < self._least:
            self._wanted, self._restarts = self._least, self._restarts + 1
            if self._restarts > MOST_RESTARTS:
                raise ConvergenceError(f"No step meets the tolerance, not even {self._least:.1e}.")
            self._restart()

    def _lengthen(self, factor: float) -> None:
        """By enough to pay for new factors."""
        wanted = min(self._step * min(factor, GREATEST_GROWTH), self._longest or np.inf)
        if wanted > (1 if self._longest else 1.3) * self._wanted:
            self._wanted, self._held = wanted, 0
        if self._wanted > 1e3 * self._least:
            self._restarts = 0


def _interpolated(states: np.ndarray, at: Sequence[float] | np.ndarray) -> np.ndarray:
    """The polynomial through ``states``, which are at 0, 1, 2, ..., at other places."""
    size = len(states)
    return np.vander(at, size) @ np.linalg.inv(np.vander(np.arange(size))) @ states
