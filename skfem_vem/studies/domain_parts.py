"""The separate pieces of a domain, each of which has a pressure constant of its own."""

import numpy as np
import skfem
from scipy import sparse

from ..assembly.spaces.incidence import PolyMesh
from ..mesh.adjacency import Adjacency
from ..mesh.topology import components


def facet_cells(mesh: PolyMesh | skfem.Mesh) -> np.ndarray:
    """The two cells at each facet, ``(2, facet)``, across periodic sides too."""
    return Adjacency(mesh).cells if isinstance(mesh, PolyMesh) else mesh.f2t


def pieces(basis: skfem.CellBasis) -> np.ndarray:
    """The number of each DOF's piece, ``(dof,)``."""
    dofs, f2t = basis.element_dofs, facet_cells(basis.mesh)
    within_cells = np.reshape(np.broadcast_arrays(dofs[0], dofs), (2, -1))
    across_facets = dofs[0, f2t[:, f2t[1] >= 0]]
    return components(basis.N, *np.hstack([within_cells, across_facets]))


def held_dofs(velocity: skfem.CellBasis) -> np.ndarray:
    """The DOFs on the boundary, and those of one vertex in each periodic piece that has none.

    Holding a vertex takes away the uniform velocities, which have no gradient and no divergence.
    """
    walls = velocity.get_dofs().flatten()
    if not isinstance(velocity.mesh, PolyMesh) or not velocity.nodal_dofs.size:
        return walls
    piece = pieces(velocity)
    numbers, vertices = np.unique(piece[velocity.nodal_dofs[0]], return_index=True)
    return np.append(walls, velocity.nodal_dofs[:, vertices[~np.isin(numbers, piece[walls])]])


def constants(pressure_basis: skfem.CellBasis, one: np.ndarray) -> sparse.csr_matrix:
    """``(piece, dof)``: the pressures that are 1 on one piece, from the DOFs ``one`` of 1."""
    return sparse.csr_matrix((one, (pieces(pressure_basis), np.arange(len(one)))))
