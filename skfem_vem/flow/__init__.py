"""Stokes and Navier–Stokes flow."""

from ..solvers.convergence import ConvergenceError
from .porous import permeability
from .results.flow import Flow
from .results.series import Series
from .steady import solve_navier_stokes, solve_stokes, stokes_system
from .unsteady import solve_unsteady

__all__ = [
    "ConvergenceError",
    "Flow",
    "Series",
    "permeability",
    "solve_navier_stokes",
    "solve_stokes",
    "solve_unsteady",
    "stokes_system",
]
