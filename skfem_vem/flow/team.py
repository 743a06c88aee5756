"""Who shares the cells of a problem: by default, one process alone."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from ..mesh import MeshPoly


class Team:
    """A team of one. Sums over cells go through a team, so that MPI ranks can stand in."""

    is_first = True

    def own_cells(self, mesh: MeshPoly) -> np.ndarray | None:
        """The cells that this process works on; None for all."""
        return None

    def sum(self, share: np.ndarray) -> np.ndarray:
        """The sum of every member's array."""
        return share

    def together(self) -> AbstractContextManager:
        """A block that fails for all members if it fails for one."""
        return nullcontext()
