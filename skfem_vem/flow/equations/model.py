"""A problem's arguments, checked and laid on the mesh."""

import copy

from ...local.method import Method, checked_degree
from ...solvers.processes import Team
from ..conditions.boundary import DIRICHLET, Boundary, Condition
from ..conditions.constraints import Constraints
from ..conditions.rigid_motions import free_motions
from .coefficients import Coefficient, Material
from .problem import Problem
from .spaces import Spaces


class Model:
    """Everything but the matrices.

    ``spaces``, ``boundary`` and ``constraints`` hold none of the user's functions. ``velocity`` is
    the DOF vector that meets the boundary conditions and is zero elsewhere.
    """

    def __init__(self, problem: Problem, team: Team) -> None:
        self.spaces = spaces = Spaces(problem, team)
        self.load_degree = _load_degree(problem, spaces.method)
        self.boundary = Boundary(spaces.mesh, problem.boundary_entries())
        self.constraints = Constraints(self.boundary, spaces.dofs)
        self._read_data(problem)
        #: What a steady flow is free to do as a whole. In time, its inertia decides.
        self.motions = (
            []
            if problem.time is not None
            else free_motions(
                self.boundary, self.constraints.pins(), self.reaction.means, self.is_symmetric
            )
        )

    def for_data(self, problem: Problem) -> "Model":
        """The model of a problem that differs only in its coefficients and boundary values."""
        model = copy.copy(self)
        model._read_data(problem)
        return model

    def _read_data(self, problem: Problem) -> None:
        self.problem, spaces, force = problem, self.spaces, problem.body_force
        self.viscosity = Material(spaces, problem.viscosity, "viscosity")
        self.reaction = Material(spaces, problem.reaction, "reaction", may_vanish=True)
        shape = (spaces.dim,)
        self.force = None if force is None else Coefficient(spaces.mesh, force, "body_force", shape)
        self._conditions = self.boundary.conditions(problem.boundary_entries())
        self.velocity = self.constraints.velocity(self.conditions(DIRICHLET))

    @property
    def is_symmetric(self) -> bool:
        return self.problem.stress == "symmetric"

    def conditions(self, *kinds: int) -> list[Condition]:
        """The boundary conditions of some kinds, in the user's order."""
        return [condition for condition in self._conditions if condition.kind in kinds]


def _load_degree(problem: Problem, method: Method) -> int:
    least, degree = max(0, method.k - 2), problem.load_degree
    allowed = list(range(least, (method.k if method.space == "enhanced" else least) + 1))
    if degree is None:
        return allowed[-1]
    if problem.pressure_robust:
        raise ValueError("pressure_robust replaces the projected load: leave load_degree out.")
    if checked_degree("load_degree", degree, 0) not in allowed:
        raise ValueError(
            f"load_degree must be in {allowed} in the {method.space} space at k = {method.k}, "
            f"not {degree}."
        )
    return int(degree)
