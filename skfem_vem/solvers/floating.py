"""Saddle point systems whose A misses a few motions, which side conditions rule out."""

import numpy as np

from .saddle_point import Load, Pair, SaddlePoint, Solver


class FloatingSolver:
    """Solves A y + Bᵀp + C λ = f with B y = g and Cᵀy = 0.

    ``solver`` is that of ``system.anchored()``, whose springs E Eᵀ make it regular. Adding its
    responses to the columns of E and C takes the springs' force away again, and meets Cᵀy = 0.
    """

    def __init__(self, system: SaddlePoint, solver: Solver) -> None:
        self._solver, conditions = solver, system.conditions
        springs = np.zeros_like(conditions)
        springs[system.anchors, range(len(system.anchors))] = np.sqrt(system.anchor_stiffness)
        scaled = conditions / np.linalg.norm(conditions / system.roots.mean(), axis=0)
        self._probes, zero = np.hstack([springs, scaled]).T, np.zeros(len(system.scale))
        responses = [solver.solve(Load(probe, zero)) for probe in self._probes]
        self._y, self._p = (np.transpose(part) for part in zip(*responses, strict=True))
        self._matrix = np.diag(np.repeat([1.0, 0.0], len(system.anchors))) - self._probes @ self._y

    def solve(self, load: Load, start: Pair | None = None) -> Pair:
        y, p = self._solver.solve(load)
        shares = np.linalg.solve(self._matrix, self._probes @ y)
        return y + self._y @ shares, p + self._p @ shares
