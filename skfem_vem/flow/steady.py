"""Steady flow."""

from contextlib import suppress

import numpy as np
import skfem

from ..mesh import MeshPoly, MeshPoly3D
from ..solvers.convergence import ConvergenceError
from ..solvers.newton import Newton
from ..solvers.processes import Team
from ..solvers.saddle_point import Pair, SaddlePoint, Solver
from .conditions.user_data import ByName, Data
from .equations.condensed import Condensed, CondensedConvection
from .equations.convection import Convection
from .equations.model import Model
from .equations.problem import Problem, Stress, Walls
from .equations.system import StokesSystem
from .initial import initial_state
from .results.doubts import warn_of_defaults, warn_of_element, warn_of_solution
from .results.flow import Flow
from .solid_routes import require_room
from .solver_choice import (
    SolverChoice,
    held,
    linear_solver,
    require_serial,
    require_suited,
    serial_solver,
    team_for,
)


def stokes_system(
    mesh: MeshPoly | MeshPoly3D | skfem.Mesh,
    element: int | skfem.Element = 2,
    *,
    pressure_degree: int | None = None,
    viscosity: Data | ByName = 1.0,
    body_force: Data | ByName | None = None,
    dirichlet: Data | ByName | None = None,
    traction: ByName | None = None,
    pressure: ByName | None = None,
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
        pressure=pressure,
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
    mesh: MeshPoly | MeshPoly3D | skfem.Mesh,
    element: int | skfem.Element = 2,
    *,
    pressure_degree: int | None = None,
    viscosity: Data | ByName = 1.0,
    body_force: Data | ByName | None = None,
    dirichlet: Data | ByName | None = None,
    traction: ByName | None = None,
    pressure: ByName | None = None,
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
        A MeshPoly, MeshTri or MeshQuad; in 3-D, a MeshPoly3D, MeshTet or MeshHex.
    element
        The order k, or a virtual element.
    pressure_degree
        From 0 to k − 1, the default.
    viscosity, reaction
        ν > 0 and σ ≥ 0: each a number, a function of x, an array with a value per cell, or a dict
        of them by subdomain.
    body_force
        f: a vector, a function from x ``(axis, ...)`` to the same shape, or an array or dict.
    dirichlet
        The velocity on all that the other conditions leave (by default zero), or a dict by
        boundary name or tuple of names. The key ``...`` means all that is left; at a shared vertex,
        the later entry wins. With a dict, every boundary facet must get a condition.
    traction
        The stress times the outward normal, by boundary name. Zero is a free outflow.
    pressure
        By boundary name: the normal stress is −p, and the fluid crosses squarely. A piece of fluid
        with neither this nor a traction gets the pressure of zero mean.
    slip
        The names of walls that the fluid slides along without friction.
    stress
        ``"gradient"`` for ν∇u − pI, or ``"symmetric"`` for ν(∇u + ∇uᵀ) − pI. Left out, it is
        the first, with a warning where the viscosity varies or a slip wall is curved.
    load_degree
        The degree of the projection that f is tested with: by default the highest there is.
    pressure_robust
        Test f with a divergence-preserving reconstruction instead, so that a gradient force
        changes only the pressure. It is for 2-D only.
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
        pressure=pressure,
        slip=slip,
        reaction=reaction,
        stress=stress,
        load_degree=load_degree,
        pressure_robust=pressure_robust,
    )
    team = team_for(solver)
    with team.together():
        condensed = Condensed(checked_system(problem, team, solver))
        load = condensed.load()
        with linear_solver(condensed, solver, condensed.saddle_point()) as linear:
            y, p = linear.solve(load)
        del linear  # and its factors
        return flow_of(condensed, y, p)


def solve_navier_stokes(
    mesh: MeshPoly | MeshPoly3D | skfem.Mesh,
    element: int | skfem.Element = 2,
    *,
    pressure_degree: int | None = None,
    viscosity: Data | ByName = 1.0,
    body_force: Data | ByName | None = None,
    dirichlet: Data | ByName | None = None,
    traction: ByName | None = None,
    pressure: ByName | None = None,
    slip: Walls = (),
    reaction: Data | ByName = 0.0,
    stress: Stress | None = None,
    load_degree: int | None = None,
    pressure_robust: bool = False,
    density: float = 1.0,
    initial: Data | Flow | None = None,
    solver: SolverChoice = "auto",
) -> Flow:
    """Solve ρ(u·∇)u − div(ν∇u) + σu + ∇p = f with div u = 0; see :func:`solve_stokes`.

    Newton's method starts from the Stokes flow. Where damping does not suffice, it raises the
    Reynolds number in stages.

    Parameters
    ----------
    density
        ρ, so that ``viscosity`` is the dynamic one.
    initial
        Another start: a function, or a flow on this or another mesh, such as the last of a sweep.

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
        pressure=pressure,
        slip=slip,
        reaction=reaction,
        stress=stress,
        load_degree=load_degree,
        pressure_robust=pressure_robust,
        density=density,
        convection=True,
    )
    require_serial(solver, "solve_navier_stokes")
    condensed = Condensed(checked_system(problem, team_for(solver), solver))
    convection = Convection(condensed.model)
    y, p = _newton(condensed, convection, initial, solver)
    return flow_of(condensed, y, p, convection.vector(condensed.velocity(y)))


def _newton(
    condensed: Condensed, convection: Convection, initial: Data | Flow | None, solver: SolverChoice
) -> Pair:
    def solver_for(linearised: SaddlePoint) -> Solver:
        return held(linearised, serial_solver(condensed, solver, linearised.anchored()))

    system, load = condensed.saddle_point(), condensed.load()
    newton = Newton(system, load, CondensedConvection(condensed, convection), solver_for)
    if initial is not None:
        guess = condensed.unknowns(*initial_state(condensed.model.spaces, initial))
        with suppress(ConvergenceError):  # the Stokes flow may be a better start
            return newton.from_guess(guess)
    with linear_solver(condensed, solver, system) as linear:
        stokes = linear.solve(load)
    del linear  # and its factors
    try:
        return newton.from_linear(stokes)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"{error} There may be no steady flow at this Reynolds number, or the mesh is too "
            "coarse for it: refine the mesh or raise the viscosity. The residual history: "
            + ", ".join(f"{residual:.1e}" for residual in error.residuals),
            error.residuals,
        ) from None


def flow_of(
    condensed: Condensed, y: np.ndarray, p: np.ndarray, inertia: np.ndarray | None = None
) -> Flow:
    """The flow of a solver's unknowns, with a warning if it is not to be trusted."""
    u, p = condensed.solution(y, p)
    warn_of_solution(condensed.system, u, p)
    return Flow(condensed.system, u, p, inertia)


def checked_system(problem: Problem, team: Team, solver: SolverChoice) -> StokesSystem:
    """The system, after the errors and warnings that can be told without solving it."""
    model = Model(problem, team)
    require_suited(solver, model.spaces)
    require_room(model)
    warn_of_element(model)
    warn_of_defaults(model)
    return StokesSystem(model)
