"""Exact solutions, inf-sup constants, and convergence studies of VEM against FEM."""

from .exact import PAPER, ExactSolution

__all__ = ["PAPER", "ExactSolution"]
