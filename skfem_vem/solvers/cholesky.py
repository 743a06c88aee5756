"""Multifrontal Cholesky factorisation along a nested dissection, in batched dense algebra.

SciPy has only SuperLU, which cannot use the symmetry.

Each node of the tree eliminates its *own* unknowns, which are coupled to some *later* ones on the
cuts above it. Its dense front F over both gives F_oo = L Lᵀ and W = L⁻¹ F_ol, and passes
F_ll − WᵀW on to its parent.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dtrtri

from .. import compiled
from ..local.dense import transposed
from .dissection import Dissection
from .fronts import Fronts, Group, Strips, Update
from .substitution import Panel, Substitution

# Fronts of one height are done together, up to this count and this many entries in their F_oo.
BATCH_FRONTS, BATCH_ENTRIES = 512, 200_000
# The most own unknowns that are eliminated at once. L⁻¹ is stored as a full square.
PANEL_WIDTH = 96


class Cholesky:
    """The inverse of a symmetric positive definite matrix; raises LinAlgError if not definite.

    The unknowns must be in the tree's order. The factors are computed in double precision, and kept
    and applied in ``dtype``.
    """

    def __init__(self, matrix: sparse.spmatrix, tree: Dissection, dtype: type = float) -> None:
        self._dtype = dtype
        self._substitute: Callable[[np.ndarray], np.ndarray]
        if compiled.pays(matrix.nnz):
            from ..compiled.factors import Factors

            self._substitute = Factors(matrix, tree.depth, tree.places(), dtype, is_symmetric=True)
        else:
            order = np.lexsort((tree.node, tree.height))
            stages = _Elimination(_permuted(matrix, order), tree.at(order), dtype).stages()
            self._substitute = Substitution(stages, order)

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        """Solve for ``(unknown,)`` or ``(unknown, column)``, of ``dtype`` or double precision."""
        columns = rhs.reshape(len(rhs), -1)
        if rhs.dtype == self._dtype:
            return self._substitute(columns).reshape(rhs.shape)
        scale = np.abs(rhs).max() or 1.0  # single precision has a narrow range
        return np.multiply(self._substitute(columns / scale), scale, dtype=float).reshape(rhs.shape)


def _permuted(matrix: sparse.spmatrix, order: np.ndarray) -> sparse.csr_matrix:
    """``matrix[order][:, order]``, with no second copy."""
    rows = matrix.tocsr()[order]
    numbers = np.empty(len(order), rows.indices.dtype)
    numbers[order] = np.arange(len(order))
    return sparse.csr_matrix((rows.data, numbers.take(rows.indices), rows.indptr), rows.shape)


class _Elimination:
    """The walk up the tree, for unknowns that are sorted by height and node."""

    def __init__(self, matrix: sparse.csr_matrix, tree: Dissection, dtype: type) -> None:
        self._matrix, self._tree, self._dtype = matrix, tree, dtype
        self._panels: dict[tuple[int, int], list[Panel]] = defaultdict(list)

    def stages(self) -> list[list[Panel]]:
        """The panels; those of one stage do not depend on each other."""
        self._eliminate(self._tree.depth, range(1))
        return [self._panels[key] for key in sorted(self._panels)]

    def _eliminate(self, height: int, nodes: range) -> list[Update]:
        """A run of nodes and all below them; returns what they pass on."""
        first, last = np.searchsorted(self._tree.height, [height, height + 1])
        ends = np.arange(nodes.start, nodes.stop + 1)
        bounds = first + np.searchsorted(self._tree.node[first:last], ends)
        half, nown = len(nodes) // 2, np.diff(bounds)
        if half and (len(nodes) > BATCH_FRONTS or nown @ nown > BATCH_ENTRIES):
            return self._eliminate(height, nodes[:half]) + self._eliminate(height, nodes[half:])

        children = range(2 * nodes.start, 2 * nodes.stop)
        updates = self._eliminate(height - 1, children) if height else []
        fronts, updates = Fronts(self._matrix, nodes.start, bounds, updates), []
        for group, dense in fronts.groups:
            for i, panel in enumerate(_panels(group, dense, self._dtype)):
                self._panels[height, i].append(panel)
            updates.append((group, _complement(dense, group.own.shape[1])))
        return updates


def _panels(group: Group, dense: np.ndarray, dtype: type) -> Iterator[Panel]:
    """Eliminate the own unknowns, and leave W in their rows of ``dense``, (front, row, column)."""
    members = np.hstack([group.own, group.later])
    for rows in _ranges(0, group.own.shape[1], PANEL_WIDTH):
        strip, width = _reduced(dense, rows, rows.start), rows.stop - rows.start
        inverse = _inverse_root(strip[:, :, :width])
        coupling = dense[:, rows, rows.stop :] = inverse @ strip[:, :, width:]
        blocks = [inverse, transposed(coupling) @ -inverse]
        yield Panel(members[:, rows.start :], np.concatenate(blocks, axis=1, dtype=dtype))


def _complement(dense: np.ndarray, nown: int) -> Strips:
    """F_ll − WᵀW. From their diagonal on, its strips cover little more than the upper triangle."""
    size = dense.shape[1]
    height = min(max(24, (size - nown) // 6), 256)
    return [_reduced(dense, rows, nown) for rows in _ranges(nown, size, height)]


def _reduced(dense: np.ndarray, rows: slice, done: int) -> np.ndarray:
    """Some rows from their diagonal on, less the WᵀW of the first ``done`` rows."""
    strip = dense[:, rows, rows.start :]
    if not done:
        return strip
    product = transposed(dense[:, :done, rows]).copy() @ dense[:, :done, rows.start :]
    return np.subtract(strip, product, out=product)


def _inverse_root(upper: np.ndarray) -> np.ndarray:
    """L⁻¹ for each L Lᵀ, ``(front, own, own)``, of which the upper triangle is given."""
    roots = np.linalg.cholesky(transposed(upper))
    for root in transposed(roots):
        root[...] = dtrtri(root, overwrite_c=True)[0]
    return roots


def _ranges(start: int, stop: int, longest: int) -> list[slice]:
    """The fewest ranges of about equal length."""
    count = -((start - stop) // longest)
    ends = [start + (stop - start) * (i + 1) // count for i in range(count)]
    return list(map(slice, [start, *ends], ends))
