"""Stokes and Navier–Stokes flow."""

from .result import Flow
from .saddle import ConvergenceError
from .solve import solve_navier_stokes, solve_stokes, stokes_system

__all__ = ["ConvergenceError", "Flow", "solve_navier_stokes", "solve_stokes", "stokes_system"]
