"""A problem's arguments, checked and laid on the mesh."""

from ...local.method import Method, checked_degree
from ...solvers.processes import Team
from ..conditions.boundary import DIRICHLET, Boundary, Condition
from ..conditions.constraints import Constraints
from ..conditions.rigid_motions import require_determined
from .coefficients import Material
from .problem import Problem
from .spaces import Spaces


class Model:
    """Everything but the matrices.

    ``spaces``, ``boundary`` and ``constraints`` hold none of the user's functions. ``velocity`` is
    the DOF vector that meets the boundary conditions and is zero elsewhere.
    """

    def __init__(self, problem: Problem, team: Team) -> None:
        self.problem = problem
        self.spaces = spaces = Spaces(problem, team)
        self.load_degree = _load_degree(problem, spaces.method)
        self.viscosity = Material(spaces, problem.viscosity, "viscosity")
        self.reaction = Material(spaces, problem.reaction, "reaction", may_vanish=True)

        entries = problem.boundary_entries()
        self.boundary = Boundary(spaces.mesh, entries)
        self.constraints = Constraints(self.boundary, spaces.dofs, spaces.method)
        self._conditions = self.boundary.conditions(entries)
        self.velocity = self.constraints.velocity(self.conditions(DIRICHLET))
        require_determined(
            self.boundary, self.constraints.corners, self.reaction.means, self.is_symmetric
        )

    @property
    def is_symmetric(self) -> bool:
        return self.problem.stress == "symmetric"

    def conditions(self, kind: int) -> list[Condition]:
        """The boundary conditions of one kind, in the user's order."""
        return [condition for condition in self._conditions if condition.kind == kind]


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
