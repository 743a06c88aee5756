"""Fluid that the boundary conditions let move as a whole, and the solution without that motion."""

import numpy as np
import skfem
from skfem.helpers import dot

from ...assembly import asm
from ..conditions.rigid_motions import Motion
from .spaces import Spaces
from .system import StokesSystem

# A load is balanced if its work on a motion is below this share of ∫ |f| |motion|.
GREATEST_IMBALANCE = 0.01


def floating_modes(system: StokesSystem) -> tuple[np.ndarray, np.ndarray]:
    """The DOFs of each free motion r and ∫ r · v, both ``(dof, motion)``.

    Raises ValueError if the load would speed one up for ever.
    """
    spaces, motions, load = system.model.spaces, system.model.motions, system.f_above_ambient
    modes, momenta = np.empty((2, len(load), len(motions)))
    for i, motion in enumerate(motions):
        modes[:, i], momenta[:, i] = _mode(spaces, motion)
        speeds, forces = (np.hypot.reduce(a.reshape(-1, spaces.dim).T) for a in (modes[:, i], load))
        if abs(modes[:, i] @ load) > GREATEST_IMBALANCE * (speeds @ forces):
            raise motion.undetermined(", and the forces on it are not balanced")
    return modes, momenta


def _mode(spaces: Spaces, motion: Motion) -> tuple[np.ndarray, np.ndarray]:
    part = spaces.velocity_basis.with_elements(motion.cells)
    own, mode = part.get_dofs(elements=motion.cells).all(), np.zeros(part.N)
    mode[own] = spaces.velocity_basis.dof_values(motion.velocity)[own]
    return mode, asm(skfem.LinearForm(lambda v, w: dot(motion.velocity(w.x), v)), part)
