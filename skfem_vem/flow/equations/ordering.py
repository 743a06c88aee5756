"""Nested dissection from the cells' positions, which keeps the factors sparse."""

import numpy as np

from ...assembly import Basis
from ...assembly.spaces.incidence import PolyMesh
from ...assembly.virtual_basis import batches_of
from ...solvers.dissection import Dissection

DOFS_PER_LEAF = 12


def bisection_codes(mesh: PolyMesh, depth: int) -> np.ndarray:
    """Each cell's leaf after ``depth`` rounds of halving; bit by bit, its path from the root."""
    corners, first = mesh.p[:, mesh.cells.values], mesh.cells.offsets[:-1]
    widths = np.maximum.reduceat(corners, first, axis=1) - np.minimum.reduceat(
        corners, first, axis=1
    )
    ncells = mesh.nelements
    ranks = mesh.centroids.argsort(axis=1, kind="stable").argsort(axis=1)
    order = position = np.arange(ncells, dtype=np.int64)
    for level in range(depth):
        group = (position << level) // ncells
        starts = np.flatnonzero(np.diff(group, prepend=-1))
        centers, sizes = mesh.centroids[:, order], widths[:, order]
        # Cut across the direction in which a line meets fewer cells; thin cells are counted right.
        low, high = (f.reduceat(centers, starts, axis=1) for f in (np.minimum, np.maximum))
        width = np.add.reduceat(sizes, starts, axis=1)
        met = width / (high - low + width / np.diff(starts, append=ncells))
        axis = np.repeat(met.argmin(axis=0), np.diff(starts, append=ncells))
        order = order[np.argsort(group * ncells + ranks[axis, order])]
    codes = np.empty(ncells, dtype=np.int64)
    codes[order] = (position << depth) // ncells
    return codes


def dissection(basis: Basis) -> Dissection:
    """Each DOF of a scalar basis goes to the lowest node that has all of its cells below it."""
    dofs, mesh = basis.dofs, basis.dofs.topo
    depth = max(int(np.log2(min(mesh.nelements, dofs.N / DOFS_PER_LEAF))), 0)
    codes = bisection_codes(mesh, depth)
    low, high = np.full(dofs.N, codes.max()), np.zeros(dofs.N, dtype=np.int64)
    for batch in batches_of(basis):
        numbers = dofs.on_cells(dofs.components[0], batch.cells)
        own = np.repeat(codes[batch.cells], numbers.shape[1])
        np.minimum.at(low, numbers.ravel(), own)
        np.maximum.at(high, numbers.ravel(), own)
    height = np.frexp(low ^ high)[1].astype(np.int64)
    return Dissection(depth, height, low >> height)
