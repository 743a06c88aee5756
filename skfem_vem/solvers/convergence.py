"""The error of a solver that falls short."""

from collections.abc import Iterable


class ConvergenceError(RuntimeError):
    """A solver did not reach its tolerance. ``residuals`` is the history of relative residuals."""

    def __init__(self, message: str, residuals: Iterable[float] = ()) -> None:
        super().__init__(message)
        self.residuals = list(residuals)


class Infeasible(ConvergenceError):
    """B has not full rank, and no y meets B y = g."""
