"""Choose a way to correct the saddle point system, and hold it to the system's own residual."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from .convergence import ConvergenceError, Infeasible
from .corrections import Decoupled, Penalised, Unsuitable
from .dissection import Dissection
from .saddle_point import ACCEPTABLE, TARGET, Load, Pair, Residual, SaddlePoint

logger = logging.getLogger(__name__)


class Route(Protocol):
    """A way to correct an approximation. It goes on while a pass divides the error by so much."""

    least_gain: float

    def __call__(self, residual: Residual) -> Pair: ...


def direct_routes(
    system: SaddlePoint, tree: Dissection, has_modes: bool
) -> list[Callable[[], Route]]:
    """Those that factorise along ``tree``, in whose order the unknowns must be numbered."""
    penalised = partial(Penalised, system, tree)
    makers: list[Callable[[], Route]] = [
        partial(penalised, 1e5, None if system.is_symmetric else 0),
        partial(penalised, 1e2, 0.01),  # for thin cells and strong convection
    ]
    if system.is_symmetric and not has_modes:
        makers.insert(1, partial(penalised, 1e9, None))  # for very long channels
    if system.copies > 1 and not has_modes:
        makers.insert(0, partial(Decoupled, system, tree))
    return makers


class RefiningSolver:
    """Goes down a list of routes, the quickest first, and keeps the factors of the one that works.

    Parameters
    ----------
    makers
        Each builds a route.
    has_modes
        Whether B may miss more pressures than the constants. The result then has none of them.
    """

    def __init__(
        self, system: SaddlePoint, makers: list[Callable[[], Route]], has_modes: bool = False
    ) -> None:
        self.system, self._makers, self._has_modes = system, makers, has_modes
        self._route: Route | None = None

    def solve(self, load: Load, start: Pair | None = None) -> Pair:
        """y and p, from zero or from an approximation ``start``."""
        system = self.system
        y, p = start or (np.zeros_like(load.momentum), np.zeros_like(load.divergence))
        history: list[tuple[float, float]] = []
        first = system.residual(load, y, p / system.scale)
        for _ in self._makers.copy():
            try:
                self._route = self._route or self._makers[0]()
                last = self._refined(self._route, first, history)
                if max(last.errors) <= ACCEPTABLE:
                    return last.y, system.scale * last.q
            except Unsuitable:
                pass
            self._give_up_route()
        raise self._failure(history)

    def correction(self, residual: Residual, is_rough: bool) -> Pair:
        """One pass of the route, (δy, δq). A rough one does not iterate on the pressure."""
        for _ in self._makers.copy():
            try:
                self._route = route = self._route or self._makers[0]()
                if is_rough and isinstance(route, Penalised):
                    return route.once(residual)
                return route(residual)
            except Unsuitable:
                self._give_up_route()
        raise Unsuitable

    def _give_up_route(self) -> None:
        self._route, self._makers = None, self._makers[1:] + self._makers[:1]

    def _refined(self, route: Route, residual: Residual, history: list) -> Residual:
        """Correct for as long as the route gains enough; ``history`` gets the errors."""
        previous = np.inf
        while True:
            dy, dq = route(residual)
            if not (np.isfinite(dy).all() and np.isfinite(dq).all()):
                raise Unsuitable
            residual = self.system.residual(residual.load, residual.y + dy, residual.q + dq)
            history.append(residual.errors)
            logger.info("Residuals: momentum %.1e, divergence %.1e", *residual.errors)
            error = max(residual.errors)
            if np.isnan(residual.errors).any():
                raise Unsuitable
            if max(error, residual.against_flow) <= TARGET or error >= previous / route.least_gain:
                return residual
            previous = error

    def _failure(self, history: list[tuple[float, float]]) -> ConvergenceError:
        errors = [max(pair) for pair in history]
        if self._has_modes and history and history[-1][1] > ACCEPTABLE:
            return Infeasible(f"relative divergence {min(errors):.1e}", errors)
        outcome = "the matrix is singular"
        if history:
            outcome = "the relative residuals were " + ", ".join(f"{e:.1e}" for e in errors)
        return ConvergenceError(f"The linear solver did not converge: {outcome}.", errors)
