"""Flow in time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import skfem
from numpy.typing import ArrayLike

from ..mesh import MeshPoly, MeshPoly3D
from ..progress import progress_bar
from ..solvers.bdf import BackwardDifferences
from ..solvers.convergence import ConvergenceError
from .conditions.user_data import ByName, Data, at_time, positive
from .equations.condensed import Condensed
from .equations.problem import Problem, Stress, Walls
from .initial import initial_state
from .results.doubts import warn_of_solution
from .results.flow import Flow
from .solver_choice import SolverChoice, require_serial, team_for
from .steady import checked_system
from .time_step import TimeStep


def solve_unsteady(
    mesh: MeshPoly | MeshPoly3D | skfem.Mesh,
    element: int | skfem.Element = 2,
    *,
    times: ArrayLike,
    step: float | None = None,
    tolerance: float = 1e-4,
    convection: bool = True,
    density: float = 1.0,
    initial: Data | Flow | None = None,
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
) -> Iterator[Flow]:
    """Solve ρ(∂u/∂t + u·∇u) − div T + σu = f with div u = 0, and yield a flow at each time.

    The other arguments are those of :func:`solve_stokes`. A function that requires two arguments is
    called as ``f(x, t)``. All data is read afresh at each step, so a script may change what it
    depends on between two flows.

    Parameters
    ----------
    times
        The run starts at the first, and yields at each later one.
    step
        The longest time step. Without it, steps follow the ``tolerance``.
    tolerance
        The error allowed in one step, relative to the velocity.
    convection
        False leaves u·∇u out: unsteady Stokes flow.
    density
        ρ, so that ``viscosity`` is the dynamic one.
    initial
        The velocity at the start: a function, a constant, or a flow on this or another mesh. By
        default the fluid is at rest.

    Raises
    ------
    ConvergenceError
        If no step is short enough. Like an error in the data, it gives the time.
    """
    instants = _checked_times(times)
    longest = None if step is None else positive("step", step)
    if not 1e-10 <= positive("tolerance", tolerance) < 1:
        raise ValueError(f"tolerance must be from 1e-10 to below 1, not {tolerance:g}.")
    require_serial(solver, "solve_unsteady")
    start = float(instants[0])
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
        convection=convection,
        start_time=start,
    )
    with _telling_the_time(lambda: start):
        system = checked_system(problem.at(start), team_for(solver), solver)
        given = 0 if initial is None else initial
        u, p = initial_state(
            system.model.spaces, given if isinstance(given, Flow) else at_time(given, start)
        )
    equations = TimeStep(problem, Condensed(system), solver)
    stepper = BackwardDifferences(equations, start, equations.state(u, p), longest, tolerance)
    return _flows(equations, stepper, instants)


def _flows(equations: TimeStep, stepper: BackwardDifferences, times: np.ndarray) -> Iterator[Flow]:
    has_warned = False
    with progress_bar(times[-1] - times[0]) as show:
        for end in times[1:].tolist():
            with _telling_the_time(lambda: stepper.attempted):
                while stepper.time < end:
                    stepper.step_towards(end)
                    show(stepper.time - times[0], f"t = {stepper.time:.4g}")
                flow = equations.flow(stepper.state, stepper.rate)
            has_warned = has_warned or warn_of_solution(equations.condensed.system, flow.u, flow.p)
            yield flow


@contextmanager
def _telling_the_time(time: Callable[[], float]) -> Iterator[None]:
    try:
        yield
    except ConvergenceError as error:
        raise ConvergenceError(
            f"At t = {time():.6g}: {error} Look for data that grows without bound there, refine "
            "the mesh, or raise the viscosity.",
            error.residuals,
        ) from None
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        raise ValueError(f"At t = {time():.6g}: {error}") from error


def _checked_times(times: ArrayLike) -> np.ndarray:
    instants = np.array(times, dtype=float)
    if instants.ndim != 1 or len(instants) < 2:
        raise ValueError(
            "times must hold the start and at least one later time, as in np.linspace(0, 1, 11)."
        )
    if not np.isfinite(instants).all():
        raise ValueError(f"times must be finite, but holds {instants[~np.isfinite(instants)][0]}.")
    for i in np.flatnonzero(np.diff(instants) <= 0)[:1]:
        raise ValueError(
            f"times must increase, but t = {instants[i + 1]:g} follows t = {instants[i]:g}."
        )
    return instants
