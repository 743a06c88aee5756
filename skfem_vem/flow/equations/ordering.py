"""Nested dissection from the cells' positions, which keeps the factors sparse."""

import numpy as np

from ...assembly.spaces.dofs import PolygonDofs
from ...mesh import MeshPoly
from ...mesh.adjacency import Adjacency
from ...solvers.dissection import Dissection

DOFS_PER_LEAF = 12


def bisection_codes(mesh: MeshPoly, depth: int) -> np.ndarray:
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


def dissection(dofs: PolygonDofs) -> Dissection:
    """Each scalar DOF goes to the lowest node that has all of its cells below it."""
    mesh = dofs.topo
    depth = max(int(np.log2(min(mesh.nelements, dofs.N / DOFS_PER_LEAF))), 0)
    codes = bisection_codes(mesh, depth)
    low, high = np.zeros((2, dofs.N), dtype=np.int64)
    low[dofs.interior_dofs] = high[dofs.interior_dofs] = codes
    cells, corners = Adjacency(mesh).cells, dofs.nodal_dofs[0, mesh.cells.values]
    sides = codes[np.where(cells < 0, cells[0], cells)]
    low[dofs.facet_dofs], high[dofs.facet_dofs] = sides.min(axis=0), sides.max(axis=0)
    corner_codes = np.repeat(codes, mesh.cells.sizes)
    order = np.argsort(corner_codes, kind="stable")
    # Of repeated indices, the last assignment stays.
    high[corners[order]] = corner_codes[order]
    low[corners[order[::-1]]] = corner_codes[order[::-1]]
    height = np.frexp(low ^ high)[1].astype(np.int64)
    return Dissection(depth, height, low >> height)
