"""The virtual element method, as a study runs it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..flow import Flow, solve_stokes
from .exact import ExactSolution


@dataclass(frozen=True)
class VEM:
    """``solve_stokes`` with these of its arguments; the exact solution supplies the data."""

    element: Any = 2
    _: KW_ONLY
    pressure_degree: int | None = None
    stress: str = "gradient"
    load_degree: int | None = None
    pressure_robust: bool = False
    solver: str | Callable = "auto"

    def __call__(self, mesh: Any, exact: ExactSolution) -> Flow:
        return solve_stokes(
            mesh,
            viscosity=exact.viscosity,
            body_force=exact.body_force,
            dirichlet=exact.velocity,
            **vars(self),
        )
