"""Cholesky or LU factors along a nested dissection, with a thread for each side of its root."""

import numpy as np
from scipy import sparse

from ..threads import Partner
from .elimination import Room, eliminate
from .pattern import Pattern, Rows
from .substitution import backward, forward

# Smaller factors are read too soon for a second thread to help.
ENTRIES_FOR_TWO = 1_500_000


class Factors:
    """Solves for up to three columns, in ``dtype``; raises LinAlgError at an unfit pivot.

    Parameters
    ----------
    depth, owners
        The tree's, and the node of each unknown, as in :class:`Pattern`.
    is_symmetric
        If so, the matrix must be positive definite too.
    """

    def __init__(
        self,
        matrix: sparse.spmatrix,
        depth: int,
        owners: np.ndarray,
        dtype: type,
        *,
        is_symmetric: bool,
    ) -> None:
        rows = Rows.of(matrix)
        ways = rows, rows if is_symmetric else Rows.of(matrix.T)
        pattern = Pattern.of(ways, depth, owners)
        _, _, widths, sizes = pattern.panels.T
        self._factors = np.empty((1 if is_symmetric else 2, widths @ sizes), dtype)
        self._partner = Partner(self._factors.shape[1] >= ENTRIES_FOR_TWO)
        root = len(pattern.heights) - 1
        parts = [(0, root // 2), (root // 2, root), (root, root + 1)]  # the sides, and the root
        rooms = [Room.of(pattern), Room.of(pattern)]

        def factorise(part: int) -> None:
            if not eliminate(*parts[part], pattern, *ways, rooms[part % 2], self._factors):
                raise np.linalg.LinAlgError("A pivot is zero, or negative in a symmetric matrix.")

        self._partner.halves(factorise)
        top = rooms[0].offsets[-2]
        rooms[0].fronts[top:] += rooms.pop().fronts[top:]
        factorise(2)

        self._up, self._down = ([pattern.walk(*part, way) for part in parts] for way in (1, -1))
        self._members, self._widest = pattern.members, sizes.max()
        # The second side has a copy of the cut's unknowns, so that no two threads write to one.
        self._cut = slice(*pattern.own_starts[-2:])
        second = self._members[pattern.member_starts[root // 2] : pattern.member_starts[root]]
        second[second >= self._cut.start] += np.uint32(self._cut.stop - self._cut.start)

    def __call__(self, rhs: np.ndarray) -> np.ndarray:
        size, cut, dtype = len(rhs), self._cut, self._factors.dtype
        if rhs.size > 3 * size:
            raise ValueError("The compiled substitution takes at most three columns at a time.")
        x = np.empty((size + cut.stop - cut.start, rhs.size // size), dtype)
        x[:size], x[size:] = rhs.reshape(size, -1), 0
        work = np.empty((2, 3, self._widest), dtype)

        def up(part: int) -> None:
            forward(self._up[part], self._members, self._factors[0], x, work[part % 2])

        def down(part: int) -> None:
            backward(self._down[part], self._members, self._factors[-1], x, work[part % 2])

        self._partner.halves(up)
        x[cut] += x[size:]
        up(2)
        down(2)
        x[size:] = x[cut]
        self._partner.halves(down)
        return x[:size].reshape(rhs.shape)
