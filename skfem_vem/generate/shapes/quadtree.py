"""Squares that split in four, level by level, and know which segments pass through them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ...limits import require_memory
from ...mesh.geometry import describe
from .lattice import BLUR, Lattice
from .rings import Rings

QUARTERS = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
_NEIGHBOURS = np.array([[-1, 1, 0, 0], [0, 0, -1, 1]])
_BYTES_PER_SQUARE = 1500
# Before a level of this many squares, a sample of them shows how many are to come.
_MANY, _SAMPLE = 40_000, 4000


def keys(index: np.ndarray) -> np.ndarray:
    """One integer for each column and row, ``(2, ...)``."""
    return (index[0].astype(np.int64) << 32) + index[1].astype(np.int64)


@dataclass(frozen=True)
class Squares:
    """Some squares of one level, with column and row ``index``, ``(2, square)``.

    ``pairs``, ``(2, pair)``, holds each square with each segment that comes within ``margin``
    widths of it, and ``middles``, ``(2, pair)``, the middle of the part that does.
    """

    lattice: Lattice
    shape: shapely.Geometry
    rings: Rings
    margin: float
    level: int
    index: np.ndarray
    pairs: np.ndarray
    middles: np.ndarray

    @classmethod
    def root(
        cls, lattice: Lattice, shape: shapely.Geometry, rings: Rings, margin: float = 0
    ) -> "Squares":
        """The square of level 0."""
        pairs = np.arange(len(rings.ring)) * np.array([[0], [1]])
        index = np.zeros((2, 1), dtype=np.int64)
        return cls(lattice, shape, rings, margin, 0, index, pairs, rings.tails + rings.vectors / 2)

    def __len__(self) -> int:
        return self.index.shape[1]

    @property
    def width(self) -> float:
        return self.lattice.width(self.level)

    @property
    def is_cut(self) -> np.ndarray:
        """Whether a segment comes near each square."""
        return self.having(np.s_[:])

    def having(self, pairs: np.ndarray | slice) -> np.ndarray:
        """Whether each square is in one of the chosen pairs."""
        return np.bincount(self.pairs[0, pairs], minlength=len(self)) > 0

    def only(self, chosen: np.ndarray) -> "Squares":
        """The squares of a mask."""
        kept = np.flatnonzero(chosen[self.pairs[0]])
        pairs, middles = self.pairs.take(kept, axis=1), self.middles.take(kept, axis=1)
        pairs[0] = (chosen.cumsum() - 1)[pairs[0]]
        index = self.index.compress(chosen, axis=1)
        return replace(self, index=index, pairs=pairs, middles=middles)

    def children(self) -> "Squares":
        """The quarters of these squares, less those outside the shape."""
        width, (square, segment) = self.width / 2, self.pairs
        index = (2 * self.index[..., None] + QUARTERS[:, None]).reshape(2, -1)
        # Each segment is within the two slabs of a quarter from t = enter to t = leave.
        tails, vectors = (a.take(segment, axis=1) for a in (self.rings.tails, self.rings.vectors))
        vectors = np.where(vectors == 0, 1e-30, vectors)
        reach = (width * (0.5 + self.margin) + 2 * BLUR) / abs(vectors)
        corners = 2 * self.index.take(square, axis=1)
        centres = (corners + np.array([0.5, 1.5])[:, None, None]) * width
        t = (centres - tails) / vectors  # (half, axis, pair)
        first, last = np.maximum(t - reach, 0), np.minimum(t + reach, 1)
        enter = np.maximum(first[:, 0], first[:, 1, None]).ravel()  # (quarter, pair)
        leave = np.minimum(last[:, 0], last[:, 1, None]).ravel()
        met = np.flatnonzero(enter <= leave)
        quarter, pair = np.unravel_index(met, (4, max(len(square), 1)))
        halfway = (enter[met] + leave[met]) / 2
        middles = tails.take(pair, axis=1) + vectors.take(pair, axis=1) * halfway
        pairs = np.array([4 * square[pair] + quarter, segment[pair]])
        children = replace(self, level=self.level + 1, index=index, pairs=pairs, middles=middles)
        kept = children.is_cut | np.repeat(~self.is_cut, 4)
        kept[~kept] = shapely.contains_xy(self.shape, *(index[:, ~kept] + 0.5) * width)
        return children.only(kept & (index * width < self.lattice.corner[:, None]).all(axis=0))


Rule = Callable[[Squares], np.ndarray]


def leaves(root: Squares, splits: list[np.ndarray]) -> list[Squares]:
    """The squares that are left at each level, once those with the keys ``splits`` are split."""
    found, squares = [], root
    for split in splits:
        is_split = np.isin(keys(squares.index), split)
        found.append(squares.only(~is_split))
        squares = squares.only(is_split).children()
    return [*found, squares]


def graded_splits(root: Squares, rule: Rule) -> list[np.ndarray]:
    """The keys of the squares to split at each level, so that neighbours differ by one at most."""
    wanted, squares, checked = [], root, _MANY
    while len(squares := squares.only(rule(squares))):
        if 4 * len(squares) > checked:
            _check_memory(squares, rule)
            checked = 64 * len(squares)
        wanted.append(squares.index)
        squares = squares.children()
    splits, forced = [], np.empty((2, 0), dtype=np.int64)
    for index in reversed(wanted):
        index = np.hstack([index, forced])
        split, first = np.unique(keys(index), return_index=True)
        forced = (index[:, first, None] + _NEIGHBOURS[:, None]).reshape(2, -1) // 2
        splits.append(split)
    return splits[::-1]


def _check_memory(squares: Squares, rule: Rule) -> None:
    """Knuth's estimate of a tree's size: follow a random share of its branches."""
    rng, weight, total = np.random.default_rng(0), 1.0, 0.0
    while len(squares):
        total += 3 * weight * len(squares)
        place = squares.lattice.points((squares.index[:, len(squares) // 2] + 0.5) * squares.width)
        require_memory(
            _BYTES_PER_SQUARE * total,
            f"With cells under {squares.width * squares.lattice.step.max():.2g} wide near "
            f"{describe(place)}, this mesh",
            "Raise size there, or simplify the shape.",
        )
        share = min(1, _SAMPLE / len(squares))
        squares, weight = squares.only(rng.random(len(squares)) < share).children(), weight / share
        squares = squares.only(rule(squares))
