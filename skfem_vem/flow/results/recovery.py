"""The smooth pressure: the L² projection of p onto continuous virtual elements of its degree.

On triangles most of the pressure's error is an oscillation from cell to cell, which this removes.
The true pressure jumps at thin walls and where the viscosity does, so the space is cut open there.
"""

import numpy as np
from scipy.sparse.linalg import splu

from ...assembly.scatter import Block, Entries
from ...assembly.spaces.batches import Batch
from ...local.dense import gram, transposed
from ...local.method import Method
from ...local.polynomials import dimension
from ...mesh.adjacency import Adjacency
from ...mesh.topology import components
from ..equations.spaces import Spaces


def smoothed(
    spaces: Spaces, sides: Adjacency, pressure: np.ndarray, is_cut: np.ndarray
) -> np.ndarray:
    """Π⁰ of the projection, ``(cell, polynomial)``, from ``pressure`` in the same form.

    ``is_cut`` is ``(facet,)``. A constant on each cell gives a linear result.
    """
    mesh, batches, method = spaces.mesh, spaces.all_batches, Method(max(spaces.pressure_degree, 1))
    numbering = _CutNumbering(sides, method.k, is_cut)
    projectors, masses, loads = [], [], []
    for batch in batches:
        space, dofs = batch.space(method), numbering.on(batch)
        projectors.append(projector := space.l2())
        areas = batch.polygons.areas[:, None, None]
        masses.append(Block(areas * gram(projector) + gram(space.value_residual()), (dofs, dofs)))
        load = (
            areas * transposed(projector[:, : pressure.shape[1]]) @ pressure[batch.cells, :, None]
        )
        loads.append(Block(load[..., 0], (dofs,)))
    mass = Entries.of(masses, (numbering.size,) * 2).tocsr().tocsc()
    factors = splu(mass, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    solution = factors.solve(Entries.of(loads, (numbering.size,), float).toarray())
    modes = np.empty((mesh.nelements, dimension(method.k)))
    for batch, projector, load in zip(batches, projectors, loads, strict=True):
        modes[batch.cells] = (projector @ solution[load.dofs[0], None])[..., 0]
    return modes


class _CutNumbering:
    """The DOFs of ``ElementVEM(k)``, where cells share none across the facets ``is_cut``."""

    def __init__(self, sides: Adjacency, k: int, is_cut: np.ndarray) -> None:
        mesh, following = sides.mesh, sides.mesh.cells.successors()
        twins = sides.twins[:, ~is_cut[sides.corner_facets[sides.twins[0]]]]
        # Twins run along their facet from opposite ends.
        self._vertices = components(len(following), twins.ravel(), following[twins[::-1].ravel()])
        edges, nvertices = components(len(following), *twins), self._vertices.max() + 1
        self._edges = nvertices + (k - 1) * edges[:, None] + np.arange(k - 1)
        self._edges[twins[1]] = self._edges[twins[1], ::-1]
        first, count = nvertices + (k - 1) * (edges.max() + 1), dimension(k - 2)
        self._moments = first + count * np.arange(mesh.nelements)[:, None] + np.arange(count)
        self.size = int(first + self._moments.size)

    def on(self, batch: Batch) -> np.ndarray:
        """``(cell, dof)``."""
        inner = self._edges[batch.corners].reshape(len(batch.cells), -1), self._moments[batch.cells]
        return np.hstack([self._vertices[batch.corners], *inner])
