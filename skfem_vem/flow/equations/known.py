"""What the given velocities add to the equations."""

import numpy as np

from ...solvers.krylov import norm
from ...solvers.saddle_point import Load
from .system import StokesSystem


class KnownTerms:
    """The few columns of A and B that u₀ meets, so that each time step need not read them all."""

    def __init__(self, system: StokesSystem) -> None:
        self._team, self._support = system.model.spaces.team, system.model.constraints.support
        self._copies = len(system.u0) // system.block.shape[0]
        own = self._support[:: self._copies] // self._copies
        rows = system.block[own]  # A is symmetric
        self._A, self._roots = rows.T, np.sqrt(rows[:, own].diagonal())[:, None]
        self._B = system.B[:, self._support].tocsc()
        self._abs_B = abs(self._B)

    def of(self, u0: np.ndarray) -> Load:
        """−A u₀, over all DOFs, and −B u₀."""
        given = u0[self._support]
        components = given.reshape(-1, self._copies)
        return Load(
            -self._team.sum((self._A @ components).ravel()),
            -self._team.sum(self._B @ given),
            norm((self._roots * components).ravel()),
            self._abs_B @ np.abs(given),
        )
