"""Exact solutions, inf-sup constants, and convergence studies of VEM against FEM."""

from .exact import CUBE, PAPER, ExactSolution
from .finite import CROUZEIX_RAVIART, FEM, MINI, P1_P0, SCOTT_VOGELIUS, TAYLOR_HOOD
from .runs import convergence
from .stability import inf_sup
from .table import Table
from .virtual import VEM

__all__ = [
    "CROUZEIX_RAVIART",
    "CUBE",
    "FEM",
    "MINI",
    "P1_P0",
    "PAPER",
    "SCOTT_VOGELIUS",
    "TAYLOR_HOOD",
    "VEM",
    "ExactSolution",
    "Table",
    "convergence",
    "inf_sup",
]
