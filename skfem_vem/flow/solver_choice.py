"""From the argument ``solver`` to one that is built, and from its failure to advice."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Literal, cast

from ..solvers.convergence import ConvergenceError, Infeasible
from ..solvers.corrections import Delegate, Delegated
from ..solvers.floating import FloatingSolver
from ..solvers.iterative_refinement import RefiningSolver, direct_routes
from ..solvers.processes import Team
from ..solvers.saddle_point import SaddlePoint, Solver
from .equations.condensed import Condensed
from .equations.spaces import REMEDY, UNSTABLE_PAIR, Spaces
from .solid_routes import solid_routes

SolverChoice = Literal["auto", "petsc"] | Delegate


def team_for(solver: SolverChoice) -> Team:
    """Who shares the work."""
    if not callable(solver) and solver not in ("auto", "petsc"):
        raise ValueError(
            f"solver must be 'auto', 'petsc' or a function solver(K, b), not {solver!r}."
        )
    if solver != "petsc":
        return Team()
    from ..solvers.mpi_ranks import Ranks

    return Ranks()


def require_serial(solver: SolverChoice, function: str) -> None:
    if solver == "petsc":
        raise ValueError(
            f"solver='petsc' is for solve_stokes only: use solver='auto' in {function}."
        )


def require_suited(solver: SolverChoice, spaces: Spaces) -> None:
    if spaces.is_unstable and solver != "auto":
        raise ValueError(f"{UNSTABLE_PAIR} Only solver='auto' copes with that. {REMEDY}")


def serial_solver(
    condensed: Condensed, solver: SolverChoice, system: SaddlePoint
) -> RefiningSolver:
    if callable(solver):
        return RefiningSolver(system, [partial(Delegated, system, solver)])
    has_modes = condensed.model.spaces.is_unstable
    if condensed.model.spaces.dim == 3:
        return RefiningSolver(system, solid_routes(condensed, system), has_modes)
    return RefiningSolver(system, direct_routes(system, condensed.tree, has_modes), has_modes)


def held(system: SaddlePoint, anchored: Solver) -> Solver:
    """The solver of a system that may float, from that of ``system.anchored()``."""
    return FloatingSolver(system, anchored) if len(system.anchors) else anchored


@contextmanager
def linear_solver(
    condensed: Condensed, solver: SolverChoice, system: SaddlePoint
) -> Iterator[Solver]:
    """The solver of ``system``, for the length of a block."""
    if solver != "petsc":
        with advice_on_failure(solver, condensed.model.spaces):
            yield held(system, serial_solver(condensed, solver, system.anchored()))
        return
    from ..solvers.mpi_ranks import Ranks
    from ..solvers.petsc import petsc_solver, uses_blocks

    if uses_blocks() and not condensed.model.reaction.vanishes:
        raise ValueError(
            "reaction is not supported by the block preconditioner of solver='petsc'. Choose a "
            "direct solver (-pc_type lu), or solver='auto'."
        )
    with petsc_solver(
        system.anchored(), condensed.owners(), cast(Ranks, condensed.model.spaces.team)
    ) as built:
        yield held(system, built)


@contextmanager
def advice_on_failure(solver: SolverChoice, spaces: Spaces) -> Iterator[None]:
    try:
        yield
    except Infeasible as error:
        raise ValueError(
            f"No velocity of this space is divergence-free and meets the dirichlet data ({error}). "
            f"{UNSTABLE_PAIR} {REMEDY}"
        ) from None
    except ConvergenceError as error:
        raise ConvergenceError(f"{error} {_advice(solver, spaces)}", error.residuals) from None


def _advice(solver: SolverChoice, spaces: Spaces) -> str:
    if callable(solver):
        return "Tighten the solver's tolerance, or use solver='auto'."
    if spaces.method.stabilization not in ("dofi", "diagonal"):
        return "The stabilization is probably too weak: try 'dofi'."
    if spaces.method.polynomials == "monomial":
        return "Monomials are ill-conditioned at high order: try polynomials='orthonormal'."
    if spaces.k == 1:
        return "The pair may be unstable on this mesh at k = 1: try k = 2."
    if spaces.dim == 3:
        return "Look for flat cells, whose volume is far below mesh.diameters ** 3, or lower k."
    return "Look for degenerate cells with mesh.quality(), or lower the order."
