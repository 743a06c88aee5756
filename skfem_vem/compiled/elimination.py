"""The multifrontal factorisation of a subtree, with no pivoting.

For a panel's own rows o and later ones l, the front F gives F_oo = L U, W = L⁻¹F_ol and
V = U⁻ᵀF_loᵀ. Then F_ll loses VᵀW, and the factors are L⁻ᵀ[I, −V] for the way forward and U⁻¹[I, −W]
for the way back. If F is symmetric the two are one, and only its upper triangle is kept.
"""

from typing import NamedTuple

import numpy as np

from .blas import multiply
from .jit import kernel, matrix_at, unsigned
from .pattern import PANEL_WIDTH, Pattern, Rows

STRIP_HEIGHT = 32


class Room(NamedTuple):
    """What one thread works in."""

    #: A front for each height, which starts at that height's offset and is zero unless in use.
    fronts: np.ndarray
    offsets: np.ndarray
    positions: np.ndarray
    #: L⁻¹ and U⁻ᵀ, and then their transposes.
    inverses: np.ndarray
    #: W and V.
    couplings: np.ndarray

    @classmethod
    def of(cls, pattern: Pattern) -> "Room":
        sizes = np.zeros(pattern.heights[-1] + 1, np.int64)
        np.maximum.at(sizes, pattern.heights, np.diff(pattern.member_starts))
        offsets = np.append(0, (sizes**2).cumsum())
        positions = np.empty(pattern.own_starts[-1], np.uint32)
        inverses = np.empty((4, PANEL_WIDTH**2))
        couplings = np.empty((2, PANEL_WIDTH * sizes.max()))
        return cls(np.zeros(offsets[-1]), offsets, positions, inverses, couplings)


@kernel
def eliminate(
    first: int,
    last: int,
    pattern: Pattern,
    rows: Rows,
    columns: Rows,
    room: Room,
    factors: np.ndarray,
) -> bool:
    """The nodes from ``first`` to ``last``; returns whether all pivots were fit.

    ``factors`` is ``(way, entry)``, with one way for a symmetric matrix.
    """
    heights, starts, is_symmetric = pattern.heights, pattern.member_starts, len(factors) == 1
    for node in range(first, last):
        height, members = heights[node], pattern.members[starts[node] : starts[node + 1]]
        size, nown = len(members), pattern.own_starts[node + 1] - pattern.own_starts[node]
        front = matrix_at(room.fronts, room.offsets[height], size, size)
        for i in range(size):
            room.positions[members[i]] = i
        _add_entries(front, members[:nown], rows, columns, room.positions, is_symmetric)

        for panel in range(pattern.panel_starts[node], pattern.panel_starts[node + 1]):
            _, start, width, left = pattern.panels[panel]
            if not _eliminate_panel(front, size - left, width, room, factors, start):
                return False

        if node + 1 < len(heights):
            parent = node + (1 if heights[node + 1] > height else 2 << height)
            above = pattern.members[starts[parent] : starts[parent + 1]]
            target = matrix_at(room.fronts, room.offsets[height + 1], len(above), len(above))
            _pass_on(front, nown, members, target, above, room.positions, is_symmetric)
        used = room.fronts[room.offsets[height] :]
        for i in range(size * size):
            used[i] = 0
    return True


@kernel
def _add_entries(
    front: np.ndarray,
    own: np.ndarray,
    rows: Rows,
    columns: Rows,
    positions: np.ndarray,
    is_symmetric: bool,
) -> None:
    """The matrix's own rows and columns, from the diagonal on."""
    for i, unknown in enumerate(own):
        for entry in range(rows.indptr[unknown], rows.indptr[unknown + 1]):
            if rows.indices[entry] >= unknown:
                front[i, positions[rows.indices[entry]]] += rows.data[entry]
        if not is_symmetric:
            for entry in range(columns.indptr[unknown], columns.indptr[unknown + 1]):
                if columns.indices[entry] > unknown:
                    front[positions[columns.indices[entry]], i] += columns.data[entry]


@kernel
def _pass_on(
    front: np.ndarray,
    nown: int,
    members: np.ndarray,
    target: np.ndarray,
    above: np.ndarray,
    positions: np.ndarray,
    is_symmetric: bool,
) -> None:
    """Add F_ll to the parent's front, whose members are ``above``."""
    j = 0
    for i in range(nown, len(members)):
        while j < len(above) and above[j] < members[i]:
            j += 1
        if j == len(above) or above[j] != members[i]:
            raise ValueError("The matrix couples the two sides of a cut.")
        positions[i] = j
    for i in range(nown, len(members)):
        source, row = front[i], target[positions[i]]
        for column in range(unsigned(i if is_symmetric else nown), unsigned(len(members))):
            row[positions[column]] += source[column]


@kernel
def _eliminate_panel(
    front: np.ndarray, done: int, width: int, room: Room, factors: np.ndarray, start: int
) -> bool:
    ways, end = len(factors), done + width
    nlater = len(front) - end
    if not _invert(front[done:end, done:end], room.inverses, ways):
        return False
    # F_ol is soon spent, so its place takes F_loᵀ, and then each factor's later columns.
    strip = front[done:end, end:]
    for way in range(ways):
        if way:
            for j in range(nlater):
                for i in range(width):
                    strip[i, j] = front[end + j, done + i]
        flipped = matrix_at(room.inverses[2 + way], 0, width, width)
        multiply(1.0, flipped, strip, 0.0, matrix_at(room.couplings[way], 0, width, nlater))
    W = matrix_at(room.couplings[0], 0, width, nlater)
    V = matrix_at(room.couplings[ways - 1], 0, width, nlater)
    for top in range(0, nlater, STRIP_HEIGHT):
        bottom, left = top + STRIP_HEIGHT, top if ways == 1 else 0
        out = front[end + top : end + bottom, end + left :]
        multiply(-1.0, V[:, top:bottom], W[:, left:], 1.0, out)
    for way in range(ways):
        inverse = matrix_at(room.inverses[way], 0, width, width)
        multiply(-1.0, inverse, W if way else V, 0.0, strip)
        factor = matrix_at(factors[way], start, width, width + nlater)
        for i in range(width):
            row, later = factor[i], front[done + i, end:]
            for j in range(width):
                row[j] = inverse[j, i]
            for j in range(nlater):
                row[width + j] = later[j]
    return True


@kernel
def _invert(block: np.ndarray, inverses: np.ndarray, ways: int) -> bool:
    """Fill ``Room.inverses``. A pivot is shared evenly between L and U, and U takes its sign."""
    width = len(block)
    for i in range(width):
        pivot = block[i, i]
        if not (pivot if ways == 1 else abs(pivot)) > 0:
            return False
        for r in range(i + 1, width):
            share = (block[i, r] if ways == 1 else block[r, i]) / pivot
            for j in range(unsigned(r if ways == 1 else i + 1), unsigned(width)):
                block[r, j] -= share * block[i, j]
    for way in range(ways):
        inverse = matrix_at(inverses[way], 0, width, width)
        flipped = matrix_at(inverses[2 + way], 0, width, width)
        for r in range(width):
            for j in range(width):
                inverse[r, j] = r == j
            for i in range(r):
                share = (block[i, r] if way == ways - 1 else block[r, i]) / block[i, i]
                for j in range(i + 1):
                    inverse[r, j] -= share * inverse[i, j]
        for r in range(width):
            root = np.sqrt(abs(block[r, r]))
            scale = root / block[r, r] if way else 1 / root
            for j in range(width):
                flipped[j, r] = inverse[r, j] = scale * inverse[r, j]
    return True
