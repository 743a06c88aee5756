"""Multifrontal Cholesky factorisation along a nested dissection, in batched dense algebra.

SciPy has only SuperLU, which cannot use the symmetry. This factorises and solves faster;
docs/performance.md has the figures.

Each node of the tree eliminates its *own* unknowns, which are coupled to some *later* ones on the
cuts above it. Its dense front F over both gives F_oo = L Lᵀ and W = L⁻¹ F_ol, and passes
F_ll − WᵀW on to its parent.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..local.dense import transposed
from .fronts import Fronts, Group
from .ordering import Dissection

ADD_AT_IS_FAST = np.lib.NumpyVersion(np.__version__) >= "1.25.0"


class Step(NamedTuple):
    """The elimination of one group of fronts. A vector has a slot for each padded own unknown."""

    factor: np.ndarray  # [L⁻¹; −WᵀL⁻¹], (front, own + later, own)
    members: np.ndarray  # their slots, (front, own + later)
    own: slice
    messages: slice  # where its contributions to the later unknowns wait

    def by_front(self, values: np.ndarray) -> np.ndarray:
        """``(column, slot)`` as the view ``(front, column, entry)``, to read each factor once."""
        return values.reshape(len(values), len(self.factor), -1).swapaxes(0, 1)


class Cholesky:
    """The inverse of a symmetric positive definite matrix; raises LinAlgError if not definite."""

    def __init__(self, matrix: sparse.spmatrix, tree: Dissection) -> None:
        order = np.lexsort((tree.node, tree.height))
        levels = _analyse(matrix.tocsr()[order][:, order], tree.at(order))
        factors = _factorise(levels)

        groups = [group for fronts in levels for group in fronts.groups]
        owns = np.concatenate([group.own.ravel() for group in groups])
        # The padding, unknown −1, reads from a last slot that stays zero.
        slots = np.empty(len(order) + 1, dtype=int)
        slots[owns], slots[-1] = np.arange(len(owns)), len(owns)
        self._slots = slots[np.argsort(order)]
        receivers = slots[np.concatenate([group.later.ravel() for group in groups])]
        entries = np.ones(len(receivers)), receivers, np.arange(len(receivers) + 1)
        delivery = sparse.csc_matrix(entries, (len(owns) + 1, len(receivers))).tocsr()

        self._sizes, self._levels = delivery.shape, []
        own = messages = slice(0, 0)
        for fronts in levels:
            steps, first = [], own.stop
            for group in fronts.groups:
                own = slice(own.stop, own.stop + group.own.size)
                messages = slice(messages.stop, messages.stop + group.later.size)
                own_slots = np.arange(own.start, own.stop).reshape(group.own.shape)
                members = np.hstack([own_slots, slots[group.later]])
                steps.append(Step(next(factors), members, own, messages))
            self._levels.append((slice(first, own.stop), delivery[first : own.stop], steps))

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        """Solve for ``(unknown,)`` or ``(unknown, column)``."""
        columns = rhs.reshape(len(rhs), -1).T
        x, messages = (np.zeros((len(columns), size)) for size in self._sizes)
        for row, column in zip(x, columns, strict=True):
            row[self._slots] = column
        for own, delivery, steps in self._levels:
            for row, waiting in zip(x, messages, strict=True):
                row[own] += delivery @ waiting
            for step in steps:
                local, n = step.by_front(x[:, step.own]), step.factor.shape[2]
                result = (step.factor[:, None] @ local[..., None])[..., 0]
                local[...] = result[..., :n]
                step.by_front(messages[:, step.messages])[...] = result[..., n:]
        for _, _, steps in reversed(self._levels):
            for step in steps:
                known = x.take(step.members, axis=1).swapaxes(0, 1)[:, :, None]
                step.by_front(x[:, step.own])[...] = (known @ step.factor[:, None])[:, :, 0]
        return np.column_stack(x.take(self._slots, axis=1)).reshape(rhs.shape)


def _analyse(matrix: sparse.csr_matrix, tree: Dissection) -> list[Fronts]:
    levels = [Fronts(matrix, tree, 0, None)]
    for height in range(1, tree.depth + 1):
        levels.append(Fronts(matrix, tree, height, levels[-1]))
    return levels


def _factorise(levels: list[Fronts]) -> Iterator[np.ndarray]:
    """Each group's factor, from the leaves up. Only a front's upper triangle counts."""
    # Two buffers serve all levels in turn: fresh memory costs as much as the arithmetic.
    source, target = np.empty((2, max(fronts.size for fronts in levels)))
    levels[0].fill(source)
    for fronts, parents in zip(levels, [*levels[1:], None], strict=True):
        if parents is not None:
            parents.fill(target)
        for group in fronts.groups:
            dense, n = group.dense(source), group.own.shape[1]
            inverse = np.linalg.inv(np.linalg.cholesky(transposed(dense[:, :n, :n])))
            coupling = inverse @ dense[:, :n, n:]
            negated = -transposed(coupling)
            if parents is not None:
                update = negated @ coupling
                update += dense[:, n:, n:]
                _pass_on(update, group, parents, target)
            yield np.concatenate([inverse, negated @ inverse], axis=1)
        source, target = target, source


def _pass_on(update: np.ndarray, group: Group, parents: Fronts, buffer: np.ndarray) -> None:
    addresses = parents.addresses(group.nodes >> 1, group.later).ravel()
    if ADD_AT_IS_FAST:
        np.add.at(buffer, addresses, update.ravel())
    else:
        buffer[addresses] += update.ravel()  # no group holds two siblings, so none collide
