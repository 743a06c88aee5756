"""The virtual element method, as a study runs it."""

from dataclasses import KW_ONLY, dataclass

import skfem

from ..flow import Flow, solve_stokes
from ..flow.equations.problem import Stress
from ..flow.solver_choice import SolverChoice
from .exact import ExactSolution
from .finite_meshes import StudyMesh


@dataclass(frozen=True)
class VEM:
    """``solve_stokes`` with these of its arguments; the exact solution supplies the data."""

    element: int | skfem.Element = 2
    _: KW_ONLY
    pressure_degree: int | None = None
    stress: Stress = "gradient"
    load_degree: int | None = None
    pressure_robust: bool = False
    solver: SolverChoice = "auto"

    def __call__(self, mesh: StudyMesh, exact: ExactSolution) -> Flow:
        return solve_stokes(
            mesh,
            viscosity=exact.viscosity,
            body_force=exact.body_force,
            dirichlet=exact.velocity,
            **vars(self),
        )
