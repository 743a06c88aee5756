"""The functions that users call."""

import logging
import time
from collections.abc import Callable, Iterable
from typing import Any

from ..advice import warn
from .doubts import warn_of_problem
from .newton import Newton
from .problem import Problem
from .reduced import ReducedSystem
from .result import Flow
from .saddle import solve_saddle
from .system import StokesSystem
from .team import Team
from .terms import Convection
from .wellposed import REMEDY, UNSTABLE_PAIR

logger = logging.getLogger(__name__)


def stokes_system(
    mesh: Any,
    element: Any = 2,
    *,
    pressure_degree: int | None = None,
    viscosity: Any = 1.0,
    body_force: Any = None,
    dirichlet: Any = None,
    traction: Any = None,
    slip: str | Iterable[str] = (),
    reaction: Any = 0.0,
    stress: str | None = None,
    load_degree: int | None = None,
    pressure_robust: bool = False,
) -> StokesSystem:
    """The matrices, load and constraints that :func:`solve_stokes` would solve."""
    problem = Problem(Team(), **locals())
    warn_of_problem(problem)
    return StokesSystem(problem)


def solve_stokes(
    mesh: Any,
    element: Any = 2,
    *,
    pressure_degree: int | None = None,
    viscosity: Any = 1.0,
    body_force: Any = None,
    dirichlet: Any = None,
    traction: Any = None,
    slip: str | Iterable[str] = (),
    reaction: Any = 0.0,
    stress: str | None = None,
    load_degree: int | None = None,
    pressure_robust: bool = False,
    solver: str | Callable = "auto",
) -> Flow:
    """Solve −div(ν∇u) + σu + ∇p = f with div u = 0.

    Parameters
    ----------
    mesh
        A MeshPoly, MeshTri or MeshQuad.
    element
        The order k, or a virtual element.
    pressure_degree
        From 0 to k − 1, the default.
    viscosity, reaction
        ν > 0 and σ ≥ 0: each a number, a function of x, or a dict of them by subdomain.
    body_force
        f: a pair, or a function from x ``(2, ...)`` to ``(2, ...)``.
    dirichlet
        The velocity on all that ``traction`` and ``slip`` leave (by default zero), or a dict by
        boundary name. The key ``...`` means all that is left; at a shared vertex, the later entry
        wins. With a dict, every boundary facet must get a condition.
    traction
        The stress times the outward normal, by boundary name. Zero is a free outflow. A piece of
        fluid without a traction boundary gets the pressure of zero mean.
    slip
        The names of walls that the fluid slides along without friction.
    stress
        ``"gradient"`` for ν∇u − pI, or ``"symmetric"`` for ν(∇u + ∇uᵀ) − pI. Left out, it is
        the first, with a warning where the viscosity varies or a slip wall is curved.
    load_degree
        The degree of the projection that f is tested with: by default the highest there is.
    pressure_robust
        Test f with a divergence-preserving reconstruction instead, so that a gradient force
        changes only the pressure.
    solver
        ``"auto"``, ``"petsc"`` to share the work among MPI ranks, or a scikit-fem solver.

    Raises
    ------
    ConvergenceError
        If the solver cannot bring the residual down to round-off.
    """
    arguments = dict(locals())
    if _checked_solver(arguments.pop("solver")) == "petsc":
        from .petsc import solve_on_ranks
        from .ranks import Ranks

        team = Ranks()
        with team.together():
            system = _system(team, arguments, solver)
            return Flow(system, *solve_on_ranks(system, team))
    system = _system(Team(), arguments, solver)
    return Flow(system, *solve_saddle(ReducedSystem(system), solver))


def solve_navier_stokes(
    mesh: Any,
    element: Any = 2,
    *,
    pressure_degree: int | None = None,
    viscosity: Any = 1.0,
    body_force: Any = None,
    dirichlet: Any = None,
    traction: Any = None,
    slip: str | Iterable[str] = (),
    reaction: Any = 0.0,
    stress: str | None = None,
    load_degree: int | None = None,
    pressure_robust: bool = False,
    solver: str | Callable = "auto",
) -> Flow:
    """Solve −div(ν∇u) + (u·∇)u + σu + ∇p = f with div u = 0; see :func:`solve_stokes`.

    Newton's method starts from the Stokes flow. Where damping does not suffice, it raises the
    Reynolds number in stages.

    Raises
    ------
    ConvergenceError
        If no steady flow is found. It carries the residual history.
    """
    arguments = dict(locals())
    if _checked_solver(arguments.pop("solver")) == "petsc":
        raise ValueError("solver='petsc' is for solve_stokes only: use solver='auto' here.")
    system = _system(Team(), arguments, solver)
    convection = Convection(system._problem)
    u, p = Newton(ReducedSystem(system), convection, solver).solve()
    return Flow(system, u, p, convection.vector(u))


def _checked_solver(solver: Any) -> Any:
    if not callable(solver) and solver not in ("auto", "petsc"):
        raise ValueError(
            f"solver must be 'auto', 'petsc' or a function solver(K, b), not {solver!r}."
        )
    return solver


def _system(team: Team, arguments: dict[str, Any], solver: Any) -> StokesSystem:
    start = time.perf_counter()
    problem = Problem(team, **arguments)
    if problem.is_unstable and solver != "auto":
        raise ValueError(f"{UNSTABLE_PAIR} Only solver='auto' copes with that. {REMEDY}")
    if problem.is_unstable:
        message = f"{UNSTABLE_PAIR} The pressure of least norm is returned. {REMEDY}"
        warn(message)
    if problem.is_poor_for_darcy:
        warn(
            "The reaction outweighs the viscosity within a cell, where this element's velocity is "
            "inaccurate. Use pressure_robust=True, or the default element at k = 2 or more."
        )
    warn_of_problem(problem)
    logger.info("Assembling %d cells at k = %d", len(problem.cells), problem.k)
    system = StokesSystem(problem)
    logger.info("Assembled in %.2f s", time.perf_counter() - start)
    return system
