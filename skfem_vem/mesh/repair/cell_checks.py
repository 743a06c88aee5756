"""Checks of each cell on its own: that it has area and does not meet itself."""

from typing import NamedTuple

import numpy as np

from ...io import MeshError
from ..geometry import EPSILON, cross, describe, dot, polygon_batches
from ..ragged import Ragged

_WORK_ENTRIES = 65536


class Shapes(NamedTuple):
    """Masks ``(cell,)``. A speck is an edge whose length is round-off."""

    clockwise: np.ndarray
    flat: np.ndarray
    tangled: np.ndarray
    has_speck: np.ndarray


def resolution(x: np.ndarray) -> np.ndarray:
    """The least distance that the coordinates of polygons ``(2, vertex, cell)`` resolve."""
    return 2 * EPSILON * np.abs(x).max(axis=(0, 1))


def examine(p: np.ndarray, cells: Ragged) -> Shapes:
    """Find the orientation and the faults of every cell."""
    shapes = Shapes(*np.zeros((4, len(cells)), dtype=bool))
    for rows, x in polygon_batches(p, cells):
        noise = resolution(x)
        edges = np.roll(x, -1, axis=1) - x
        lengths = np.sqrt(dot(edges, edges))
        rays = x - x[:, :1]
        rays -= rays.mean(axis=1, keepdims=True)
        fan = cross(rays, edges)
        turn = np.sign(fan.sum(axis=0))
        flat = np.abs(fan).sum(axis=0) <= noise * lengths.sum(axis=0)
        has_speck = lengths.min(axis=0) <= 2 * noise
        shapes.clockwise[rows], shapes.flat[rows], shapes.has_speck[rows] = (
            turn < 0,
            flat,
            has_speck,
        )
        if x.shape[1] > 3:
            # Simple for certain: a polygon that goes once round its mean and never turns back.
            above = rays[1] > 0
            once = (above != np.roll(above, 1, axis=0)).sum(axis=0) == 2
            doubtful = ~(once & (turn * fan > noise * lengths).all(axis=0)) & ~has_speck
            shapes.tangled[rows[doubtful]] = _meet_themselves(x[..., doubtful])
    return shapes


def check_shapes(p: np.ndarray, cells: Ragged, shapes: Shapes) -> None:
    """Refuse the first cell that is flat or not simple."""
    faulty = shapes.flat | shapes.tangled | shapes.has_speck
    if not faulty.any():
        return
    cell = faulty.argmax()
    which = f"Cell {cell}, at {describe(p[:, cells[cell]].mean(axis=1))},"
    others = f" In all, {faulty.sum()} cells are faulty." if faulty.sum() > 1 else ""
    if shapes.flat[cell]:
        fault = "has zero area: its vertices lie on one line. Remove it."
    elif shapes.has_speck[cell]:
        fault = "has an edge of zero length. Merge the edge's two ends."
    else:
        fault = (
            "is self-intersecting: its outline crosses or touches itself. List its vertices in "
            "order around it, or split it into simple polygons."
        )
    raise MeshError(f"{which} {fault}{others}")


def _meet_themselves(x: np.ndarray) -> np.ndarray:
    """Whether two edges cross, or a vertex lies on an edge not its own, ``(cell,)``."""
    _, n, count = x.shape
    result = np.zeros(count, dtype=bool)
    foreign = ((np.arange(n) - np.arange(n)[:, None]) % n > 1)[..., None]
    step = max(1, _WORK_ENTRIES // n**2)
    for start in range(0, count, step):
        some = np.ascontiguousarray(x[..., start : start + step])
        noise = resolution(some)
        edges = (np.roll(some, -1, axis=1) - some)[:, :, None]
        lengths = np.sqrt(dot(edges, edges))
        offsets = some[:, None] - some[:, :, None]  # (2, edge, vertex, cell)
        side, along = cross(edges / lengths, offsets), dot(edges / lengths, offsets)
        left, right = side > noise, side < -noise
        touches = ~(left | right) & (along >= -noise) & (along <= lengths + noise)
        straddles = (left & np.roll(right, -1, axis=1)) | (right & np.roll(left, -1, axis=1))
        crosses = straddles & straddles.swapaxes(0, 1)
        result[start : start + step] = ((touches | crosses) & foreign).any(axis=(0, 1))
    return result
