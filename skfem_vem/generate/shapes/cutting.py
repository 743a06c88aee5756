"""The pieces into which lines cut the squares."""

from typing import NamedTuple

import numpy as np
import shapely

from ...mesh.geometry import describe
from ...mesh.ragged import Ragged
from ...mesh.topology import clusters, edge_keys
from .lattice import BLUR
from .quadtree import Squares, keys
from .rings import Rings, segments

# A square's corners and the middles of its sides, in half widths.
_AROUND = np.array([[0, 1, 2, 2, 2, 1, 0, 0], [0, 0, 0, 1, 2, 2, 2, 1]])


class Pieces(NamedTuple):
    """Simple polygons on points ``p``, with the width of each one's square and a point in it."""

    p: np.ndarray
    cells: Ragged
    widths: np.ndarray
    seeds: np.ndarray


def cut(levels: list[Squares], rings: Rings) -> Pieces:
    """The parts of the squares that lie in the shape.

    All lines are noded at once, so that neighbours agree on their vertices, and the work grows
    with the length of the lines alone.
    """
    squares = _whole(levels)
    is_cut = np.concatenate([level.is_cut for level in levels])
    loops = squares.cells.take(np.flatnonzero(is_cut))
    edges = np.array([loops.values, loops.values[loops.successors()]])
    edges = edges[:, np.unique(edge_keys(*edges), return_index=True)[1]]
    lines = np.append(segments(*squares.p[:, edges].swapaxes(0, 1)), rings.lines())
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(lines, grid_size=1)]))

    seeds = shapely.get_coordinates(shapely.point_on_surface(faces)).T
    widths = np.zeros(len(faces))
    for level in levels:
        widths[np.isin(keys(seeds // level.width), keys(level.index[:, level.is_cut]))] = (
            level.width
        )
    kept = (widths > 0) & shapely.contains_xy(levels[0].shape, *seeds)
    for face in faces[kept & (shapely.get_num_interior_rings(faces) > 0)]:
        place = levels[0].lattice.points(np.array(face.interiors[0].coords[0]))
        raise ValueError(
            f"A hole or a subdomain near {describe(place)} is too small for this shape's "
            "coordinates. Remove it, or move the shape to the origin if it is far away."
        )
    outlines = Rings.around(faces[kept])

    uncut = squares.cells.take(np.flatnonzero(~is_cut))
    p, numbers = _distinct(np.hstack([squares.p[:, uncut.values], outlines.tails]))
    pieces = Pieces(
        p,
        Ragged.from_sizes(numbers, np.append(uncut.sizes, outlines.loops.sizes)),
        np.append(squares.widths[~is_cut], widths[kept]),
        np.hstack([squares.seeds[:, ~is_cut], seeds[:, kept]]),
    )
    return _without_specks(pieces, rings)


def _distinct(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct points ``(2, point)``, row by row from the lower left, and which each is."""
    order = np.lexsort(x)
    is_new = np.append(True, np.diff(x[:, order]).any(axis=0))
    numbers = np.empty_like(order)
    numbers[order] = is_new.cumsum() - 1
    return x[:, order[is_new]], numbers


def _whole(levels: list[Squares]) -> Pieces:
    """The squares, each with the corners of its smaller neighbours."""
    widths = np.concatenate([np.full(len(level), level.width) for level in levels])
    index = np.hstack([level.index for level in levels])
    p, numbers = _distinct(
        ((index[..., None] + _AROUND[:, None] / 2) * widths[:, None]).reshape(2, -1)
    )
    is_corner = np.bincount(numbers[::2], minlength=p.shape[1]) > 0
    cells = Ragged(numbers, np.arange(0, len(numbers) + 1, 8)).compress(is_corner[numbers])
    return Pieces(p, cells, widths, (index + 0.5) * widths)


def _without_specks(pieces: Pieces, rings: Rings) -> Pieces:
    """Collapse the edges that rounding has left, onto a vertex of the rings if they have one."""
    p, cells = pieces.p, pieces.cells
    edges = np.array([cells.values, cells.values[cells.successors()]])
    specks = edges[:, np.hypot(*(p[:, edges[1]] - p[:, edges[0]])) < BLUR]
    targets, ends = clusters(p.shape[1], specks), np.unique(specks)
    given = ends[np.isin([1, 1j] @ p[:, ends], [1, 1j] @ rings.tails)]
    p[:, targets[given]] = p[:, given]
    cells = Ragged(targets[cells.values], cells.offsets).compress(np.not_equal(*targets[edges]))
    kept = np.flatnonzero(cells.sizes > 2)
    return Pieces(p, cells.take(kept), pieces.widths[kept], pieces.seeds[:, kept])
