"""Forward and backward substitution with a Cholesky factor that is kept as dense panels."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..local.dense import transposed


class Panel(NamedTuple):
    """Some columns of the factor, in each of several fronts; unknown −1 is padding."""

    members: np.ndarray  # (front, own + later)
    factor: np.ndarray  # [L⁻¹; −WᵀL⁻¹], (front, own + later, own)


class Step(NamedTuple):
    """A panel's factor, and its places in the vectors."""

    factor: np.ndarray
    loads: slice  # among those of its stage, (front · own)
    results: slice  # in the work vector, (front · (own + later))
    sources: np.ndarray  # where its members' own results are, (front, own + later)


class Substitution:
    """Solves for ``(unknown, column)``, in the factors' precision.

    The work vector holds the right-hand side, and then each panel's product with its loads: a
    result for each own unknown, and a message to each later one. An unknown's load is the sum of
    its right-hand side and its messages. On the way back, the solution replaces the results.

    Parameters
    ----------
    stages
        A panel's later unknowns belong to later stages.
    order
        The place in the right-hand side of each unknown that the panels name.
    """

    def __init__(self, stages: list[list[Panel]], order: np.ndarray) -> None:
        panels, n = [panel for stage in stages for panel in stage], len(order)
        self._dtype = panels[0].factor.dtype
        members = np.concatenate([panel.members.ravel() for panel in panels])
        is_own = np.concatenate([_is_own(panel).ravel() for panel in panels])
        owners = members[is_own]
        # Where each unknown has its result, and its load. Padding has a spare load, and for its
        # result any finite number, which the factors multiply by zero.
        places, loads = np.zeros((2, n + 1), dtype=np.intp)
        places[owners], loads[owners] = n + np.flatnonzero(is_own), np.arange(len(owners))
        places[-1], loads[-1] = 0, len(owners)
        numbers = np.empty_like(order)
        numbers[order] = np.arange(n)
        self._places, self._size = places[numbers], n + len(members)

        receivers = loads[np.concatenate([numbers, np.where(is_own, -1, members)])]
        entries: tuple = np.ones(self._size, self._dtype), receivers, np.arange(self._size + 1)
        delivery = sparse.csc_matrix(entries, (len(owners) + 1, self._size)).tocsr()

        self._stages, results, first = [], slice(0, n), 0
        for stage in stages:
            steps, own = [], slice(0, 0)
            for unknowns, factor in stage:
                own = slice(own.stop, own.stop + len(factor) * factor.shape[2])
                results = slice(results.stop, results.stop + unknowns.size)
                steps.append(Step(factor, own, results, places[unknowns]))
            self._stages.append((delivery[first : first + own.stop], steps))
            first += own.stop

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        ncolumns = rhs.shape[1]
        work = np.empty((self._size, ncolumns), self._dtype)
        work[: len(rhs)] = rhs
        done = []
        for delivery, steps in self._stages:
            loads = delivery @ work
            for step in steps:
                shape = len(step.factor), -1, ncolumns
                results = work[step.results].reshape(shape)
                np.matmul(step.factor, loads[step.loads].reshape(shape), out=results)
                done.append((step, results[:, : step.factor.shape[2]]))
        for step, own in reversed(done):
            np.matmul(transposed(step.factor), work.take(step.sources, axis=0), out=own)
        return work.take(self._places, axis=0)


def _is_own(panel: Panel) -> np.ndarray:
    _, size, nown = panel.factor.shape
    return np.broadcast_to(np.arange(size) < nown, panel.members.shape)
