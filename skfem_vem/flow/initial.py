"""The argument ``initial``, as DOFs."""

from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ..assembly import Basis, ElementVEM
from ..assembly.spaces.traces import traces
from ..mesh.geometry import describe
from ..solvers.saddle_point import Pair
from .conditions.user_data import Data, real_sample
from .equations.spaces import Spaces
from .results.flow import Flow

RIM_ORDER = 19  # of the rule whose points stand for a wall


def initial_state(spaces: Spaces, initial: Data | Flow) -> Pair:
    """u and p. The pressure is zero, unless it comes from a flow in the same spaces."""
    basis, p = spaces.velocity_basis, np.zeros(spaces.pressure_basis.N)
    if not isinstance(initial, Flow):
        given = partial(real_sample, initial, shape=(spaces.dim,), name="initial")
        return basis.dof_values(given), p
    if initial.mesh.dim() != spaces.dim:
        raise ValueError(
            f"initial is a {initial.mesh.dim()}-D flow, but the mesh is {spaces.dim}-D. Pass a "
            "function of x that calls its velocity."
        )
    is_alike = (
        repr(initial.velocity_basis.elem) == repr(basis.elem)
        and len(initial.u) == basis.N
        and np.array_equal(initial.mesh.p, spaces.mesh.p)
        and np.array_equal(initial.mesh.cells.values, spaces.mesh.cells.values)
    )
    if is_alike:
        return initial.u, initial.p if len(initial.p) == len(p) else p
    return basis.dof_values(partial(_velocity_nearby, initial)), p


def _velocity_nearby(flow: Flow, x: np.ndarray) -> np.ndarray:
    """Two meshes of a curved domain differ a little: there, the nearest wall's velocity serves."""
    velocity, mesh = flow.velocity(x, outside=np.nan), flow.mesh
    is_outside = np.isnan(velocity[0])
    if is_outside.any():
        dofs = Basis(mesh, ElementVEM(1)).dofs
        walls = list(traces(dofs, np.flatnonzero(mesh.f2t[1] < 0), RIM_ORDER))
        rim = np.hstack([own.x.reshape(len(x), -1) for own in walls])
        facets = np.concatenate([np.repeat(own.facets, own.dx.shape[1]) for own in walls])
        distances, nearest = cKDTree(rim.T).query(x[:, is_outside].T)
        excess = distances / mesh.diameters[mesh.f2t[0, facets[nearest]]]
        if excess.max() > 0.5:
            point = describe(x[:, is_outside][:, excess.argmax()])
            raise ValueError(
                f"initial is a flow on another domain: {point} is outside its mesh. To fill the "
                "rest, pass lambda x: flow.velocity(x, outside=0)."
            )
        velocity[:, is_outside] = flow.velocity(rim[:, nearest])
    return velocity
