"""The tree along which a sparse matrix is factorised."""

from typing import NamedTuple

import numpy as np


class Dissection(NamedTuple):
    """A binary tree of cuts, and each unknown's place in it.

    Leaves have ``height`` 0 and the first cut has ``depth``; ``node`` counts along one height.
    """

    depth: int
    height: np.ndarray
    node: np.ndarray

    def at(self, unknowns: np.ndarray | slice) -> "Dissection":
        return Dissection(self.depth, self.height[unknowns], self.node[unknowns])

    def order(self) -> np.ndarray:
        """The unknowns, with every cut right after its two sides."""
        return np.lexsort((self.height, (self.node + 1) << self.height))
