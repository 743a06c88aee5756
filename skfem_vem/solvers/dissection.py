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
        return self.places().argsort(kind="stable")

    def places(self) -> np.ndarray:
        """Of each unknown's node, among all the nodes in that order."""
        leaves = np.arange(1 << self.depth)
        # A leaf is followed by one cut for each 1 that its number ends in.
        counts = np.frexp(leaves ^ (leaves + 1))[1]
        return (counts.cumsum() - counts)[((self.node + 1) << self.height) - 1] + self.height
