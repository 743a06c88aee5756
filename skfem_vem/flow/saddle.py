"""Choose a route for the saddle point system, and hold it to the system's own residual."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .boundary import SLIP
from .reduced import ReducedSystem
from .routes import TARGET, Decoupled, Delegated, Pair, Penalised, Unsuitable
from .wellposed import REMEDY, UNSTABLE_PAIR

logger = logging.getLogger(__name__)

ACCEPTABLE = 1e-12  # if round-off keeps a route from its target


class ConvergenceError(RuntimeError):
    """A solver did not reach its tolerance. ``residuals`` is the history of relative residuals."""

    def __init__(self, message: str, residuals: Any = ()) -> None:
        super().__init__(message)
        self.residuals = list(residuals)


def _routes(system: ReducedSystem, solver: Any) -> list[Callable[[], Any]]:
    """The routes to try, the quickest first."""
    if callable(solver):
        return [partial(Delegated, system, solver)]
    routes: list = [
        partial(Penalised, system, 1e5, None if system.is_symmetric else 0),
        partial(Penalised, system, 1e2, 0.01),  # for thin cells and strong convection
    ]
    if system.is_symmetric and not system.problem.is_unstable:
        routes.insert(1, partial(Penalised, system, 1e9, None))  # for very long channels
    if system.is_scalar and not (system.problem.boundary.of(SLIP) or system.problem.is_unstable):
        routes.insert(0, partial(Decoupled, system))
    return routes


def solve_saddle(system: ReducedSystem, solver: Any, start: Pair | None = None) -> Pair:
    """u and p, from the boundary data or from an approximation ``start``."""
    u, p = start or (system.system.u0, np.zeros(len(system.scale)))
    history: list[tuple[float, float]] = []
    for route in _routes(system, solver):
        try:
            new_u, q = _refine(system, route(), u, p / system.scale, history)
        except Unsuitable:
            continue
        if max(history[-1]) <= ACCEPTABLE:
            return new_u, system.problem.with_zero_means(system.scale * q)
    raise _failure(system, solver, history)


def _refine(system: ReducedSystem, route: Any, u: np.ndarray, q: np.ndarray, history: list) -> Pair:
    """Correct (u, q) for as long as the route gains enough; ``history`` gets the errors."""
    residual, previous = system.residual(u, q), np.inf
    while True:
        dy, dq = route(u, q, residual)
        if not (np.isfinite(dy).all() and np.isfinite(dq).all()):
            raise Unsuitable
        u, q = u + system.Z @ dy, q + dq
        residual = system.residual(u, q)
        history.append(residual.errors)
        logger.info("Residuals: momentum %.1e, divergence %.1e", *residual.errors)
        error = max(residual.errors)
        if np.isnan(residual.errors).any():
            raise Unsuitable
        if max(error, residual.against_flow) <= TARGET or error >= previous / route.least_gain:
            return u, q
        previous = error


def _failure(system: ReducedSystem, solver: Any, history: list) -> Exception:
    problem, errors = system.problem, [max(pair) for pair in history]
    if problem.is_unstable and history and history[-1][1] > ACCEPTABLE:
        return ValueError(
            "No velocity of this space is divergence-free and meets the dirichlet data "
            f"(relative divergence {min(errors):.1e}). {UNSTABLE_PAIR} {REMEDY}"
        )
    outcome = "the matrix is singular"
    if history:
        outcome = "the relative residuals were " + ", ".join(f"{e:.1e}" for e in errors)
    if callable(solver):
        advice = "Tighten the solver's tolerance, or use solver='auto'."
    elif problem.method.stabilization not in ("dofi", "diagonal"):
        advice = "The stabilization is probably too weak: try 'dofi'."
    elif problem.method.polynomials == "monomial":
        advice = "Monomials are ill-conditioned at high order: try polynomials='orthonormal'."
    elif problem.k == 1:
        advice = "The pair may be unstable on this mesh at k = 1: try k = 2."
    else:
        advice = "Look for degenerate cells with mesh.quality(), or lower the order."
    return ConvergenceError(f"The linear solver did not converge: {outcome}. {advice}", errors)
