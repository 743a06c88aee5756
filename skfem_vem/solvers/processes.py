"""Who shares the work: by default, one process alone."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np


class Team:
    """A team of one. Sums go through a team, so that MPI ranks can stand in."""

    rank, size = 0, 1

    def agrees_on(self, value: int) -> bool:
        """Whether every member has the same value."""
        return True

    def sum(self, share: np.ndarray) -> np.ndarray:
        """The sum of every member's array."""
        return share

    def together(self) -> AbstractContextManager:
        """A block that fails for all members if it fails for one."""
        return nullcontext()
