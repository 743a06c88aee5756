"""One implicit step of the unsteady equations."""

import numpy as np

from ..solvers.chord import Chord
from ..solvers.iterative_refinement import RefiningSolver
from .equations import terms
from .equations.condensed import Condensed
from .equations.convection import Convection
from .equations.problem import Problem
from .equations.spaces import Spaces
from .results.flow import Flow
from .solver_choice import SolverChoice, serial_solver

# The factors of ρ M / Δt + A + J serve steps that differ from theirs by this share.
GREATEST_CHANGE = 0.3


class TimeStep:
    """ρ M (shift · u + memory) + A u + N(u) + Bᵀp = f with B u = 0, for the data at one time.

    A *state* is one vector: u, the momentum ρ M u, and then the unknowns y and p as the solvers
    have them. With the momentum in it, sums of states need no further product with M.
    """

    def __init__(self, problem: Problem, condensed: Condensed, solver: SolverChoice) -> None:
        self._problem, self.condensed, self._solver = problem, condensed, solver
        model = condensed.model
        self._mass = problem.density * terms.mass(model)
        self._given_mass = self._mass[model.constraints.support].T  # M is symmetric
        self._convection = Convection(model) if problem.convection else None
        self._tests = list(terms.load_tests(model))
        self._cuts = np.cumsum([*self._mass.shape, len(condensed.tree.node)])
        self._stiffening = _stiffening(model.spaces)
        self._chord: Chord | None = None
        self._shift = self._last_shift = 0.0
        self._speeds = np.zeros(len(condensed.tree.node))

    def state(self, u: np.ndarray, p: np.ndarray) -> np.ndarray:
        return np.concatenate([u, self._mass @ u, *self.condensed.unknowns(u, p)])

    def flow(self, state: np.ndarray, rate: np.ndarray) -> Flow:
        """For the state that was solved for last, and its derivative in time."""
        u, p = self.condensed.solution(*np.split(state, self._cuts)[2:])
        acceleration, inertia, *_ = np.split(rate, self._cuts)
        inertia = inertia + self._convected(u)
        return Flow(self.condensed.system, u, p, inertia, rate=acceleration.copy())

    def size(self, state: np.ndarray) -> float:
        """The velocity's L² norm, up to a factor."""
        u, momentum = state[: self._cuts[1]].reshape(2, -1)
        scale = np.abs(u).max() or 1.0
        return float(np.sqrt(scale) * np.sqrt(max((u / scale) @ momentum, 0)))

    def noise(self) -> float:
        """A share of the speeds that the last load would give, if no pressure balanced it."""
        u = self.condensed.spread(self._speeds)
        return 1e-10 * self.size(np.concatenate([u, self._mass @ u]))

    def solve(
        self, time: float, shift: float, memory: np.ndarray, guess: np.ndarray, is_final: bool
    ) -> np.ndarray | None:
        """The state, or None if Newton's method does not find it."""
        self._read_data(time)
        if self._chord is None or self._is_stale(self._chord, shift):
            self._chord, self._shift = self._new_chord(shift), shift
        condensed, u0 = self.condensed, self.condensed.system.u0
        given = self._given_mass @ u0[condensed.model.constraints.support]
        known = self._shift * given + memory[self._cuts[0] : self._cuts[1]]
        load = condensed.load().plus(-condensed.vector(known))
        self._speeds = load.momentum / self._chord.system.roots**2
        excess = shift - self._shift if abs(shift / self._shift - 1) > 1e-9 else 0

        def remainder(y: np.ndarray) -> np.ndarray:
            u = condensed.velocity(y)
            forces = self._convected(u)
            return condensed.vector(forces + excess * (self._mass @ u) if excess else forces)

        *_, y, p = np.split(guess, self._cuts)
        found = self._chord.solve(load, remainder, (y, p), is_final)
        self._last_shift = shift
        if found is None:
            self._chord = None
            return None
        u = condensed.velocity(found[0])
        return np.concatenate([u, self._mass @ u, *found])

    def _convected(self, u: np.ndarray) -> np.ndarray:
        """N(u)."""
        return np.zeros_like(u) if self._convection is None else self._convection.vector(u)

    def _is_stale(self, chord: Chord, shift: float) -> bool:
        """Slow factors are renewed only once the step has settled, and if new ones would differ."""
        change, is_settled = abs(shift / self._shift - 1), abs(self._last_shift / shift - 1) <= 0.01
        would_differ = change > 0.01 or self._convection is not None
        return change > GREATEST_CHANGE or (chord.is_slow and is_settled and would_differ)

    def _read_data(self, time: float) -> None:
        old = self.condensed.system
        system = old.for_data(old.model.for_data(self._problem.at(time)), self._tests)
        self.condensed = self.condensed.for_data(system)
        if system.block is not old.block:
            self._chord = None

    def _new_chord(self, shift: float) -> Chord:
        self._chord = None  # its factors make room
        size = self._stiffening * shift * self._problem.density
        system = self.condensed.saddle_point(shift * self._mass, size)

        def solver_at(y: np.ndarray) -> RefiningSolver:
            linear = system
            if self._convection is not None:
                jacobian = self._convection.jacobian(self.condensed.velocity(y))
                linear = system.plus(self.condensed.matrix(jacobian))
            return serial_solver(self.condensed, self._solver, linear)

        return Chord(system, solver_at)


def _stiffening(spaces: Spaces) -> float:
    """A factor on the inertia's part of the penalty, as large as the thinnest cell has digits for.

    A stiffer penalty spares iterations that only the divergence of a yielded flow would need.
    """
    widths = spaces.measures / spaces.mesh.diameters ** (spaces.dim - 1)
    return float(np.clip((1e4 * widths.min() / np.ptp(spaces.mesh.p, axis=1).max()) ** 2, 1, 100))
