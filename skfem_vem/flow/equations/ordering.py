"""Nested dissection from the cells' positions, which keeps the factors sparse."""

import numpy as np

from ...assembly import Basis
from ...assembly.spaces.incidence import PolyMesh
from ...assembly.virtual_basis import batches_of
from ...solvers.dissection import Dissection

DOFS_PER_LEAF = 16
LEEWAY = 0.15  # enough to find a line of a grid, and the leaves stay of like size


def bisection_codes(mesh: PolyMesh, depth: int, leeway: float = 0) -> np.ndarray:
    """Each cell's leaf after ``depth`` rounds of cutting; bit by bit, its path from the root.

    A cut may miss the middle by a share ``leeway`` of the cells, to run along the mesh's own lines.
    """
    corners, first = mesh.p.take(mesh.cells.values, axis=1), mesh.cells.offsets[:-1]
    # Cells go by their far ends. By their centres, a cut through triangles would have teeth.
    ends = np.maximum.reduceat(corners, first, axis=1)
    widths = ends - np.minimum.reduceat(corners, first, axis=1)
    ncells = mesh.nelements
    by_rank = ends.argsort(axis=1, kind="stable")
    ranks = by_rank.argsort(axis=1)
    order = position = np.arange(ncells, dtype=np.int64)
    codes = np.zeros(ncells, dtype=np.int64)
    for _ in range(depth):
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        counts = np.diff(starts, append=ncells)
        axes = _least_crowded(ends.take(order, axis=1), widths.take(order, axis=1), starts, counts)
        along = np.repeat(axes * ncells, counts)
        runs = codes * ncells
        order = by_rank.take(along + np.sort(runs + ranks.take(along + order)) - runs)
        # Where no cell straddles a cut, the next one ends a whole width further on.
        gaps = np.diff(ends.take(along + order), prepend=0) / widths.take(along + order)
        cuts = _best_cuts(gaps, starts, counts, leeway)
        codes = 2 * codes + (position >= np.repeat(cuts, counts))
    return codes[np.argsort(order)]


def _least_crowded(
    ends: np.ndarray, widths: np.ndarray, starts: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """For each run of ``(axis, cell)``, the axis across which a cut meets the fewest cells."""
    low, high = (f.reduceat(ends, starts, axis=1) for f in (np.minimum, np.maximum))
    total = np.add.reduceat(widths, starts, axis=1)
    return (total / (high - low + total / counts)).argmin(axis=0)


def _best_cuts(
    gaps: np.ndarray, starts: np.ndarray, counts: np.ndarray, leeway: float
) -> np.ndarray:
    """For each run of cells, the position of a wide gap near its middle."""
    position = np.arange(len(gaps))
    offsets = np.abs(position - np.repeat(starts + counts // 2, counts))
    nearness = 1 - offsets / np.repeat(np.maximum(leeway * counts, 0.5), counts)
    scores = (np.abs(gaps) + 1e-6) * nearness
    is_best = scores == np.repeat(np.maximum.reduceat(scores, starts), counts)
    return np.maximum.reduceat(position * is_best, starts)


def dissection(basis: Basis) -> Dissection:
    """Each DOF of a scalar basis goes to the lowest node that has all of its cells below it."""
    dofs, mesh = basis.dofs, basis.dofs.topo
    depth = max(int(np.log2(min(mesh.nelements, dofs.N / DOFS_PER_LEAF))), 0)
    codes = bisection_codes(mesh, depth, LEEWAY)
    low, high = np.full(dofs.N, codes.max()), np.zeros(dofs.N, dtype=np.int64)
    for batch in batches_of(basis):
        numbers = dofs.on_cells(dofs.components[0], batch.cells)
        own = np.repeat(codes[batch.cells], numbers.shape[1])
        np.minimum.at(low, numbers.ravel(), own)
        np.maximum.at(high, numbers.ravel(), own)
    height = np.frexp(low ^ high)[1].astype(np.int64)
    return Dissection(depth, height, low >> height)
