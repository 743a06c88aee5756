"""Stokes and Navier–Stokes flow."""

from ..solvers.convergence import ConvergenceError
from .results.flow import Flow
from .steady import solve_navier_stokes, solve_stokes, stokes_system

__all__ = ["ConvergenceError", "Flow", "solve_navier_stokes", "solve_stokes", "stokes_system"]
