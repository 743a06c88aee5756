"""Factors grow fast in 3-D: when to use multigrid instead, and when to refuse."""

from collections.abc import Callable

import numpy as np

from ..limits import memory, require_memory
from ..local.method import count_dofs
from ..solvers.blocks import Blocks
from ..solvers.iterative_refinement import Route, direct_routes
from ..solvers.saddle_point import SaddlePoint
from .equations.coarse import coarse_spaces
from .equations.condensed import Condensed
from .equations.model import Model

# Over cuts of n unknowns each, factorising takes time as Σn³ and memory as Σn². Multigrid is
# quicker once the first is this many times the entries of A; in time, factors serve many steps.
BREAK_EVEN, BREAK_EVEN_IN_TIME = 600, 6000
TRIFLE = 1e10  # about a second, which is worth the factors' safety on stretched cells
BYTES_PER_SQUARE = 120
# The measured peak of a solve by multigrid, per entry of the scalar local matrices: if the
# components stay apart, if a boundary or a reaction joins them, and if the stress or inertia does.
BYTES_PER_ENTRY = 40, 130, 400
BYTES_PER_DOF = 2000  # mostly for the iteration's vectors


def solid_routes(condensed: Condensed, system: SaddlePoint) -> list[Callable[[], Route]]:
    """Multigrid, and those of the direct routes that fit in memory; the quickest first."""
    model, cuts = condensed.model, _cut_sizes(condensed)
    routes = direct_routes(system, condensed.tree, model.spaces.is_unstable)
    if model.spaces.is_unstable:
        advice = "Only factors cope with the unstable pair at k = 1: use k = 2."
        require_memory(BYTES_PER_SQUARE * (cuts @ cuts), "Factorising this flow", advice)
        return routes
    # The first route factorises one component only, if there is such a block.
    sizes = [cuts / system.copies] + [cuts] * (len(routes) - 1)
    limit = BREAK_EVEN if model.problem.time is None else BREAK_EVEN_IN_TIME
    room = memory() - _least_memory(model)
    quick: list[Callable[[], Route]] = []
    slow = quick.copy()
    for route, n in zip(routes, sizes, strict=True):
        if BYTES_PER_SQUARE * (n @ n) < room:
            is_quick = (n**3).sum() <= max(limit * system.copies * system.A.nnz, TRIFLE)
            (quick if is_quick else slow).append(route)
    return [*quick, lambda: Blocks(system, coarse_spaces(condensed, system.copies > 1)), *slow]


def require_room(model: Model) -> None:
    """Refuse, before any matrix is made, a flow that not even multigrid has the memory for."""
    if model.spaces.dim == 3:
        what = f"A flow with {model.spaces.velocity_basis.N:,} velocity DOFs"
        advice = "Use fewer cells or a lower order, or solver='petsc' on several machines."
        require_memory(_least_memory(model), what, advice)


def _least_memory(model: Model) -> float:
    spaces, problem = model.spaces, model.problem
    entries = sum(len(b.cells) * count_dofs(spaces.k, b.entities) ** 2 for b in spaces.batches)
    is_joined = model.constraints.slides or not model.reaction.vanishes or problem.time is not None
    is_full = model.is_symmetric or problem.convection
    vectors = BYTES_PER_DOF * spaces.velocity_basis.N / spaces.team.size
    return vectors + entries * BYTES_PER_ENTRY[2 if is_full else is_joined]


def _cut_sizes(condensed: Condensed) -> np.ndarray:
    """The number of unknowns at each node of the tree."""
    tree = condensed.tree
    return np.bincount(tree.node + (1 << tree.depth - tree.height)).astype(float)
