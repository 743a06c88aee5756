"""One implicit step of the unsteady equations."""

import numpy as np

from ..solvers.chord import Chord
from ..solvers.iterative_refinement import RefiningSolver
from ..solvers.saddle_point import Pair
from .equations import terms
from .equations.condensed import Condensed
from .equations.convection import Convection
from .equations.problem import Problem
from .solver_choice import SolverChoice, serial_solver

# The factors of ρ M / Δt + A + J serve steps that differ from theirs by this share.
GREATEST_CHANGE = 0.3


class TimeStep:
    """ρ M (shift · u + memory) + A u + N(u) + Bᵀp = f with B u = 0, for the data at one time.

    A *state* is one vector: u, then the unknowns y and p as the solvers have them.
    """

    def __init__(self, problem: Problem, condensed: Condensed, solver: SolverChoice) -> None:
        self._problem, self.condensed, self._solver = problem, condensed, solver
        model = condensed.model
        self._mass = problem.density * terms.mass(model)
        self._convection = Convection(model) if problem.convection else None
        self._tests = list(terms.load_tests(model))
        self._cuts = np.cumsum([len(condensed.system.u0), len(condensed.tree.node)])
        self._chord: Chord | None = None
        self._shift = self._last_shift = self.noise = 0.0

    def state(self, u: np.ndarray, p: np.ndarray) -> np.ndarray:
        return np.concatenate([u, *self.condensed.unknowns(u, p)])

    def solution(self, state: np.ndarray) -> Pair:
        """u and p, for the state that was solved for last."""
        return self.condensed.solution(*np.split(state, self._cuts)[1:])

    def size(self, state: np.ndarray) -> float:
        """The velocity's L² norm, up to a factor."""
        u = state[: self._cuts[0]]
        scale = np.abs(u).max() or 1.0
        return float(scale * np.sqrt(max((u / scale) @ (self._mass @ (u / scale)), 0)))

    def inertia(self, u: np.ndarray, rate: np.ndarray) -> np.ndarray:
        """ρ M ∂u/∂t + N(u)."""
        forces = self._mass @ rate if rate.any() else rate
        return forces if self._convection is None else forces + self._convection.vector(u)

    def solve(
        self, time: float, shift: float, memory: np.ndarray, guess: np.ndarray, is_final: bool
    ) -> np.ndarray | None:
        """The state, or None if Newton's method does not find it."""
        self._read_data(time)
        _, y, p = np.split(guess, self._cuts)
        if self._chord is None or self._is_stale(self._chord, shift):
            self._chord, self._shift = self._new_chord(shift), shift
        condensed, past, u0 = self.condensed, memory[: self._cuts[0]], self.condensed.system.u0
        load = condensed.load().plus(-condensed.vector(self._mass @ (self._shift * u0 + past)))
        speeds = condensed.spread(load.momentum / self._chord.system.roots**2)
        self.noise = 1e-10 * self.size(speeds)
        excess = 0 if np.isclose(shift, self._shift, 1e-9, 0) else shift - self._shift

        def remainder(y: np.ndarray) -> np.ndarray:
            u = condensed.velocity(y)
            return condensed.vector(self.inertia(u, excess * u))

        found = self._chord.solve(load, remainder, (y, p), is_final)
        self._last_shift = shift
        if found is None:
            self._chord = None
        return None if found is None else np.concatenate([condensed.velocity(found[0]), *found])

    def _is_stale(self, chord: Chord, shift: float) -> bool:
        """Slow factors are renewed only once the step has settled, and if new ones would differ."""
        change, is_settled = (
            abs(shift / self._shift - 1),
            np.isclose(shift, self._last_shift, 0.01, 0),
        )
        would_differ = change > 0.01 or self._convection is not None
        return change > GREATEST_CHANGE or (chord.is_slow and bool(is_settled) and would_differ)

    def _read_data(self, time: float) -> None:
        old = self.condensed.system
        system = old.for_data(old.model.for_data(self._problem.at(time)), self._tests)
        self.condensed = self.condensed.for_data(system)
        if system.block is not old.block:
            self._chord = None

    def _new_chord(self, shift: float) -> Chord:
        self._chord = None  # its factors make room
        system = self.condensed.saddle_point(shift * self._mass, shift * self._problem.density)

        def solver_at(y: np.ndarray) -> RefiningSolver:
            linear = system
            if self._convection is not None:
                jacobian = self._convection.jacobian(self.condensed.velocity(y))
                linear = system.plus(self.condensed.matrix(jacobian))
            return serial_solver(self.condensed, self._solver, linear)

        return Chord(system, solver_at)
