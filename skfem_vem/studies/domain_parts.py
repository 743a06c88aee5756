"""The separate pieces of a domain, each of which has a pressure constant of its own."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def pieces(pressure_basis: Any) -> np.ndarray:
    """The number of each pressure DOF's piece, ``(dof,)``."""
    dofs, f2t = pressure_basis.element_dofs, pressure_basis.mesh.f2t
    within_cells = np.reshape(np.broadcast_arrays(dofs[0], dofs), (2, -1))
    across_facets = dofs[0, f2t[:, f2t[1] >= 0]]
    rows, columns = np.hstack([within_cells, across_facets])
    graph = sparse.coo_matrix((np.ones(len(rows)), (rows, columns)), (pressure_basis.N,) * 2)
    return connected_components(graph, directed=False)[1]


def constants(pressure_basis: Any, one: np.ndarray) -> sparse.csr_matrix:
    """``(piece, dof)``: the pressures that are 1 on one piece, from the DOFs ``one`` of 1."""
    return sparse.csr_matrix((one, (pieces(pressure_basis), np.arange(len(one)))))
