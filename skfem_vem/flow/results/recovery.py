"""The smooth pressure: the L² projection of p onto continuous virtual elements of its degree.

On triangles most of the pressure's error is an oscillation from cell to cell, which this removes.
The true pressure jumps at thin walls and where the viscosity does, so the space is cut open there.
"""

import numpy as np

from ...assembly import ElementVEM
from ...assembly.scatter import Block, Entries
from ...assembly.spaces.batches import Batch
from ...assembly.spaces.dofs import PolygonDofs
from ...assembly.spaces.traces import facet_dofs
from ...local.dense import gram, transposed
from ...local.method import Method
from ...local.polynomials import dimension
from ...mesh.adjacency import Adjacency
from ...mesh.topology import components
from ...solvers.mass import solve_mass
from ..equations.spaces import Spaces


def smoothed(
    spaces: Spaces, sides: Adjacency, pressure: np.ndarray, is_cut: np.ndarray
) -> np.ndarray:
    """Π⁰ of the projection, ``(cell, polynomial)``, from ``pressure`` in the same form.

    ``is_cut`` is ``(facet,)``. A constant on each cell gives a linear result.
    """
    batches, method = spaces.all_batches, Method(max(spaces.pressure_degree, 1))
    whole = spaces.scalar_basis.with_element(ElementVEM(method.k)).dofs
    numbers, projectors, masses, loads = _cut_open(whole, batches, sides, is_cut), [], [], []
    for batch, dofs in zip(batches, numbers, strict=True):
        space, sizes = batch.space(method), batch.geometry.measures[:, None, None]
        projectors.append(projector := space.l2())
        masses.append(Block(sizes * gram(projector) + gram(space.value_residual()), (dofs, dofs)))
        given = pressure[batch.cells, :, None]
        load = sizes * transposed(projector[:, : pressure.shape[1]]) @ given
        loads.append(Block(load[..., 0], (dofs,)))
    size = 1 + max(int(dofs.max()) for dofs in numbers)
    solution = solve_mass(
        Entries.of(masses, (size, size)).tocsr(), Entries.of(loads, (size,)).toarray()
    )
    modes = np.empty((len(pressure), dimension(method.k, spaces.dim)))
    for batch, projector, dofs in zip(batches, projectors, numbers, strict=True):
        modes[batch.cells] = (projector @ solution[dofs, None])[..., 0]
    return modes


def _cut_open(
    dofs: PolygonDofs, batches: list[Batch], sides: Adjacency, is_cut: np.ndarray
) -> list[np.ndarray]:
    """Each batch's DOFs ``(cell, dof)``, numbered so that cells share none across ``is_cut``."""

    def pairs(cells: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        return cells.astype(np.int64) * dofs.N + numbers

    local = [pairs(b.cells[:, None], dofs.on_cells(dofs.components[0], b.cells)) for b in batches]
    keys = np.unique(np.concatenate([own.ravel() for own in local]))
    facets, shared = facet_dofs(dofs, np.flatnonzero(~is_cut))
    numbers = components(len(keys), *keys.searchsorted(pairs(sides.cells[:, facets], shared)))
    return [numbers[keys.searchsorted(own)] for own in local]
