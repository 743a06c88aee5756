"""Multifrontal Cholesky factorisation along a nested dissection, in batched dense algebra.

SciPy has only SuperLU, which cannot use the symmetry; docs/performance.md compares the two.

Each node of the tree eliminates its *own* unknowns, which are coupled to some *later* ones on the
cuts above it. Its dense front F over both gives F_oo = L Lᵀ and W = L⁻¹ F_ol, and passes
F_ll − WᵀW on to its parent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..local.dense import transposed
from .dissection import Dissection
from .fronts import Fronts, Group, Update

# A subtree of this height is done level by level, and its fronts stay in the cache.
BATCHED_HEIGHT = 10

# The groups of one call of Fronts, each with its factor [L⁻¹; −WᵀL⁻¹], (front, own + later, own).
Stage = list[tuple[Group, np.ndarray]]


class Step(NamedTuple):
    """The elimination of one group of fronts. A vector has a slot for each padded own unknown."""

    factor: np.ndarray
    members: np.ndarray  # their slots, (front, own + later)
    own: slice
    messages: slice  # where its contributions to the later unknowns wait

    def _by_front(self, values: np.ndarray) -> np.ndarray:
        """``(column, slot)`` as the view ``(front, column, entry)``, to read each factor once."""
        return values.reshape(len(values), len(self.factor), -1).swapaxes(0, 1)

    def forward(self, x: np.ndarray, messages: np.ndarray) -> None:
        local, n = self._by_front(x[:, self.own]), self.factor.shape[2]
        result = (self.factor[:, None] @ local[..., None])[..., 0]
        local[...] = result[..., :n]
        self._by_front(messages[:, self.messages])[...] = result[..., n:]

    def backward(self, x: np.ndarray) -> None:
        known = x.take(self.members, axis=1).swapaxes(0, 1)[:, :, None]
        self._by_front(x[:, self.own])[...] = (known @ self.factor[:, None])[:, :, 0]


class Cholesky:
    """The inverse of a symmetric positive definite matrix; raises LinAlgError if not definite.

    The factors are computed in double precision, and kept and applied in ``dtype``.
    """

    def __init__(self, matrix: sparse.spmatrix, tree: Dissection, dtype: type = float) -> None:
        order = np.lexsort((tree.node, tree.height))
        stages: list[Stage] = []

        def keep(stage: Stage) -> None:
            stages.append([(group, factor.astype(dtype, copy=False)) for group, factor in stage])

        _eliminate(matrix.tocsr()[order][:, order], tree.at(order), tree.depth, range(1), keep)

        groups = [group for stage in stages for group, _ in stage]
        owns = np.concatenate([group.own.ravel() for group in groups])
        # The padding, unknown −1, reads from a last slot that stays zero.
        slots = np.empty(len(order) + 1, dtype=np.intp)
        slots[owns], slots[-1] = np.arange(len(owns)), len(owns)
        self._slots = slots[np.argsort(order)]
        receivers = slots[np.concatenate([group.later.ravel() for group in groups])]
        entries: tuple = np.ones(len(receivers), dtype), receivers, np.arange(len(receivers) + 1)
        delivery = sparse.csc_matrix(entries, (len(owns) + 1, len(receivers))).tocsr()

        self._dtype, self._sizes, self._stages = dtype, delivery.shape, []
        own = messages = slice(0, 0)
        for stage in stages:
            steps, first = [], own.stop
            for group, factor in stage:
                own = slice(own.stop, own.stop + group.own.size)
                messages = slice(messages.stop, messages.stop + group.later.size)
                own_slots = np.arange(own.start, own.stop).reshape(group.own.shape)
                steps.append(
                    Step(factor, np.hstack([own_slots, slots[group.later]]), own, messages)
                )
            self._stages.append((slice(first, own.stop), delivery[first : own.stop], steps))

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        """Solve for ``(unknown,)`` or ``(unknown, column)``."""
        scale = np.abs(rhs).max() or 1.0  # single precision has a narrow range
        columns = rhs.reshape(len(rhs), -1).T / scale
        x, messages = (np.zeros((len(columns), size), self._dtype) for size in self._sizes)
        for row, column in zip(x, columns, strict=True):
            row[self._slots] = column
        for own, delivery, steps in self._stages:
            for row, waiting in zip(x, messages, strict=True):
                row[own] += delivery @ waiting
            for step in steps:
                step.forward(x, messages)
        for _, _, steps in reversed(self._stages):
            for step in steps:
                step.backward(x)
        solution = np.stack([row[self._slots] for row in x], axis=1, dtype=float)
        return scale * solution.reshape(rhs.shape)


def _eliminate(
    matrix: sparse.csr_matrix, tree: Dissection, height: int, nodes: range, keep: Callable
) -> list[Update]:
    """Hand ``keep`` the stages of a run of nodes and all below; returns what they pass on.

    The unknowns are sorted by height and node.
    """
    children = range(2 * nodes.start, 2 * nodes.stop)
    runs = [children[:1], children[1:]] if height > BATCHED_HEIGHT else [children] * (height > 0)
    updates = [u for run in runs for u in _eliminate(matrix, tree, height - 1, run, keep)]
    first, last = np.searchsorted(tree.height, [height, height + 1])
    bounds = first + np.searchsorted(tree.node[first:last], range(nodes.start, nodes.stop + 1))
    fronts = Fronts(matrix, nodes.start, bounds, updates)

    stage, updates = [], []
    for group, dense in fronts.groups:
        n = group.own.shape[1]
        inverse = np.linalg.inv(np.linalg.cholesky(transposed(dense[:, :n, :n])))
        coupling = inverse @ dense[:, :n, n:]
        negated = -transposed(coupling)
        strips = [
            (rows, negated[:, rows] @ coupling[:, :, rows.start :])
            for rows in _strips(coupling.shape[2])
        ]
        for rows, strip in strips:
            strip += dense[:, n:, n:][:, rows, rows.start :]
        stage.append((group, np.concatenate([inverse, negated @ inverse], axis=1)))
        updates.append((group, strips))
    keep(stage)
    return updates


def _strips(size: int) -> list[slice]:
    """Ranges of rows; from their diagonal on, they cover little more than the upper triangle."""
    height = max(24, size // 6)
    return [slice(start, start + height) for start in range(0, size, height)]
