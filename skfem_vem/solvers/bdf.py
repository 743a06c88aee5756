"""Backward differentiation formulas of order up to 3, with control of the step and the order."""

import logging
from collections import deque
from math import ceil, factorial
from typing import Protocol

import numpy as np

from .convergence import ConvergenceError

logger = logging.getLogger(__name__)

HIGHEST = 3
# A run starts at order 1, with a step so much shorter that its error does not show.
FIRST_SHARE = 1 / 512
# Order 2 is stable while each step is twice the last. Order 3 bears that only a few times.
GREATEST_GROWTH, GENTLE_GROWTH = 2, 1.3
# A state that has decayed to this share of its peak is no longer followed digit by digit.
LEAST_SIZE = 1e-4
MOST_RESTARTS = 10


class Equations(Protocol):
    """An implicit step, and the norm by which its error is judged."""

    def solve(
        self, time: float, shift: float, memory: np.ndarray, guess: np.ndarray, is_final: bool
    ) -> np.ndarray | None:
        """The state z at which dz/dt = shift · z + memory, or None if it is not found."""

    def size(self, state: np.ndarray) -> float: ...

    def noise(self) -> float:
        """The norm of the last state's round-off."""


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
        self.state, self.rate = state, 0 * state
        self._wanted = self._least = self._peak = self._calm = 0.0
        self._restarts = self._wait = 0
        self._restart()

    def _restart(self) -> None:
        self._past, self._order = self.state[None], HIGHEST
        self._steps: list[float] = []  # those that led to the past states, the latest first
        self._differences: deque[list[float]] = deque(maxlen=4)

    def step_towards(self, end: float) -> None:
        """Take one step, such that a whole number of them reaches ``end``."""
        if not self._wanted:
            span = min(end - self.time, self._longest or np.inf)
            share = FIRST_SHARE if self._longest else min(self._tolerance, FIRST_SHARE)
            self._least = max(1e-4 * share * span, 64 * np.spacing(abs(self.time) + span))
            self._wanted = max(share * span, self._least)
        while not self._try_step(end):
            pass

    def _try_step(self, end: float) -> bool:
        longest = min([self._wanted, *(GREATEST_GROWTH * last for last in self._steps[:1])])
        count = ceil((end - self.time) / longest * (1 - 1e-9))
        self.attempted = end if count == 1 else self.time + (end - self.time) / count
        steps = [self.attempted - self.time, *self._steps]
        step, ages = steps[0], np.cumsum(steps)[: len(self._past)]
        order = min(len(ages), 2 if self._is_too_uneven(steps) else self._order)
        # The present slope of the polynomial through the new state and the past ones.
        weights = -_extrapolation(ages[:order]) / ages[:order]
        shift, memory = -weights.sum(), weights @ self._past[:order]
        guess = self._predicted(ages[: order + 1])
        state = self._equations.solve(self.attempted, shift, memory, guess, count == 1)
        if state is None:
            if step <= self._least:
                raise ConvergenceError(f"No step converges, not even one of {step:.1e}.")
            self._wanted, self._wait = step / 4, HIGHEST
            return False

        error = 0.0
        if not self._longest and len(ages) > order:
            error = self._relative_size(state - guess, state) * step / ages[order]
        factor = max(error, 1e-9) ** (-1 / (order + 1))
        if error > 1:
            self._shorten(step * max(0.7 * factor, 0.05))
            return False
        logger.info("t = %.6g after a step of %.3g at order %d", self.attempted, step, order)
        self._choose_order(state, ages)
        self._lengthen(step * min(0.75 * factor, GREATEST_GROWTH), order)
        self.time, self.state, self.rate = self.attempted, state, shift * state + memory
        self._past = np.vstack([state, self._past[: HIGHEST if self._steps else 0]])
        self._steps = steps[: HIGHEST + 1]
        return True

    def _is_too_uneven(self, steps: list[float]) -> bool:
        """For order 3. The last doublings up to ``longest`` take it, or their error would show."""
        if len(self._past) <= HIGHEST:
            return True
        is_growing = min(np.divide(steps[:2], steps[1:3])) > GENTLE_GROWTH
        return is_growing and steps[0] < (self._longest or np.inf) / 10

    def _predicted(self, ages: np.ndarray) -> np.ndarray:
        return _extrapolation(ages) @ self._past[: len(ages)]

    def _relative_size(self, change: np.ndarray, state: np.ndarray) -> float:
        """Over what the tolerance allows."""
        size = self._equations.size
        self._peak = max(self._peak, last := size(self.state))
        allowed = self._tolerance * max(size(state), last, LEAST_SIZE * self._peak)
        return size(change) / (allowed + self._equations.noise() or 1)

    def _choose_order(self, state: np.ndarray, ages: np.ndarray) -> None:
        """Order 3 is unstable for oscillations that the step hardly resolves. Order 2 never is."""

        def difference(degree: int) -> float:
            size = self._equations.size(state - self._predicted(ages[:degree]))
            return size * factorial(degree) * np.prod(ages[0] / ages[:degree])

        # A change of step leaves a kink in the errors, which the differences would see.
        if len(ages) > HIGHEST and np.ptp(np.diff(ages, prepend=0)) < 0.2 * ages[0]:
            self._differences.append([difference(HIGHEST), difference(HIGHEST + 1)])
        if len(self._differences) == self._differences.maxlen:
            lower, higher = np.max(self._differences, axis=0)
            self._order = HIGHEST - bool(higher > (0.6 if self._order == HIGHEST else 0.4) * lower)

    def _shorten(self, step: float) -> None:
        self._wanted, self._wait = max(step, self._least), HIGHEST
        if step < self._least:
            self._restarts += 1
            # Before a jump the state is calm. Before a pole it soars: do not step over that.
            calm = self._calm + self._equations.noise()
            soars = self._restarts == 1 and self._peak > 100 * calm
            if soars or self._restarts > MOST_RESTARTS:
                raise ConvergenceError(f"No step meets the tolerance, not even {self._least:.1e}.")
            self._restart()

    def _lengthen(self, step: float, order: int) -> None:
        """By enough to pay for new factors, and not just after a failure or a change at order 3."""
        step, self._wait = min(step, self._longest or np.inf), self._wait - 1
        if self._steps and self._wait < 0 and step > self._wanted * (1 if self._longest else 1.5):
            self._wanted, self._wait = step, 2 if order == HIGHEST and not self._longest else 0
        if self._wanted > 1e3 * self._least:
            self._restarts, self._calm = 0, self._peak


def _extrapolation(ages: np.ndarray) -> np.ndarray:
    """The weights that take values of these ages to the value of their polynomial now."""
    gaps = ages - ages[:, None]
    return np.where(gaps == 0, 1, ages / np.where(gaps == 0, 1, gaps)).prod(axis=1)
