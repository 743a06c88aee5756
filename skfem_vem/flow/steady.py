"""Steady flow."""

from functools import partial

import skfem

from ..mesh import MeshPoly
from ..solvers.convergence import ConvergenceError
from ..solvers.newton import Newton
from ..solvers.processes import Team
from .conditions.user_data import ByName, Data
from .equations.condensed import Condensed, CondensedConvection
from .equations.model import Model
from .equations.problem import Problem, Stress, Walls
from .equations.system import StokesSystem
from .equations.terms import Convection
from .results.doubts import warn_of_defaults, warn_of_element
from .results.flow import Flow
from .solver_choice import (
    SolverChoice,
    linear_solver,
    require_serial,
    require_suited,
    serial_solver,
    team_for,
)


def stokes_system(
    mesh: MeshPoly | skfem.Mesh,
    element: int | skfem.Element = 2,
    *,
    pressure_degree: int | None = None,
    viscosity: Data | ByName = 1.0,
    body_force: Data | ByName | None = None,
    dirichlet: Data | ByName | None = None,
    traction: ByName | None = None,
    slip: Walls = (),
    reaction: Data | ByName = 0.0,
    stress: Stress | None = None,
    load_degree: int | None = None,
    pressure_robust: bool = False,
) -> StokesSystem:
    """The matrices, load and constraints that :func:`solve_stokes` would solve."""
    problem = Problem(
        mesh=mesh,
        element=element,
        pressure_degree=pressure_degree,
        viscosity=viscosity,
        body_force=body_force,
        dirichlet=dirichlet,
        traction=traction,
        slip=slip,
        reaction=reaction,
        stress=stress,
        load_degree=load_degree,
        pressure_robust=pressure_robust,
    )
    model = Model(problem, Team())
    warn_of_defaults(model)
    return StokesSystem(model)


def solve_stokes(
    mesh: MeshPoly | skfem.Mesh,
    element: int | skfem.Element = 2,
    *,
    pressure_degree: int | None = None,
    viscosity: Data | ByName = 1.0,
    body_force: Data | ByName | None = None,
    dirichlet: Data | ByName | None = None,
    traction: ByName | None = None,
    slip: Walls = (),
    reaction: Data | ByName = 0.0,
    stress: Stress | None = None,
    load_degree: int | None = None,
    pressure_robust: bool = False,
    solver: SolverChoice = "auto",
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
    problem = Problem(
        mesh=mesh,
        element=element,
        pressure_degree=pressure_degree,
        viscosity=viscosity,
        body_force=body_force,
        dirichlet=dirichlet,
        traction=traction,
        slip=slip,
        reaction=reaction,
        stress=stress,
        load_degree=load_degree,
        pressure_robust=pressure_robust,
    )
    team = team_for(solver)
    with team.together():
        condensed = Condensed(_system(problem, team, solver))
        load = condensed.load()
        with linear_solver(condensed, solver, condensed.saddle_point()) as linear:
            y, p = linear.solve(load)
        del linear  # and its factors
        return Flow(condensed.system, *condensed.solution(y, p))


def solve_navier_stokes(
    mesh: MeshPoly | skfem.Mesh,
    element: int | skfem.Element = 2,
    *,
    pressure_degree: int | None = None,
    viscosity: Data | ByName = 1.0,
    body_force: Data | ByName | None = None,
    dirichlet: Data | ByName | None = None,
    traction: ByName | None = None,
    slip: Walls = (),
    reaction: Data | ByName = 0.0,
    stress: Stress | None = None,
    load_degree: int | None = None,
    pressure_robust: bool = False,
    solver: SolverChoice = "auto",
) -> Flow:
    """Solve −div(ν∇u) + (u·∇)u + σu + ∇p = f with div u = 0; see :func:`solve_stokes`.

    Newton's method starts from the Stokes flow. Where damping does not suffice, it raises the
    Reynolds number in stages.

    Raises
    ------
    ConvergenceError
        If no steady flow is found. It carries the residual history.
    """
    problem = Problem(
        mesh=mesh,
        element=element,
        pressure_degree=pressure_degree,
        viscosity=viscosity,
        body_force=body_force,
        dirichlet=dirichlet,
        traction=traction,
        slip=slip,
        reaction=reaction,
        stress=stress,
        load_degree=load_degree,
        pressure_robust=pressure_robust,
    )
    require_serial(solver, "solve_navier_stokes")
    condensed = Condensed(_system(problem, team_for(solver), solver))
    system, load, convection = (
        condensed.saddle_point(),
        condensed.load(),
        Convection(condensed.model),
    )
    with linear_solver(condensed, solver, system) as linear:
        stokes = linear.solve(load)
    del linear  # and its factors
    term = CondensedConvection(condensed, convection)
    try:
        found = Newton(system, load, term, partial(serial_solver, condensed, solver)).solve(stokes)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"{error} There may be no steady flow at this Reynolds number, or the mesh is too "
            "coarse for it: refine the mesh or raise the viscosity. The residual history: "
            + ", ".join(f"{residual:.1e}" for residual in error.residuals),
            error.residuals,
        ) from None
    u, p = condensed.solution(*found)
    return Flow(condensed.system, u, p, convection.vector(u))


def _system(problem: Problem, team: Team, solver: SolverChoice) -> StokesSystem:
    model = Model(problem, team)
    require_suited(solver, model.spaces)
    warn_of_element(model)
    warn_of_defaults(model)
    return StokesSystem(model)
