"""Smooth walls between the pixels of an image.

A wall has one vertex on each link from the centre of a fluid pixel to that of a solid one. Vertices
only slide along their links, so no pixel changes sides, and no throat opens or closes.
"""

import contourpy
import numpy as np
import shapely

from ...mesh.geometry import cross
from .arcs import slides
from .quadtree import keys
from .rings import Rings, polygons_in

# A vertex keeps this share of its link from either end.
_CLEARANCE = 0.02
# As a share of its link, how far off a vertex may be that grey values have placed.
_GREY_DOUBT = 0.15
# A ring's area may differ by this share from its pixels', which is about the count's own error.
_AREA_DOUBT = 2e-3
# So many pixels of the neighbouring tiles help to place a periodic image's walls.
_OVERLAP = 48


def fluid_shape(shares: np.ndarray, pixel: float, periodic: bool) -> shapely.Geometry:
    """The region where ``shares``, ``(row, column)``, exceeds one half."""
    corner = np.array(shares.shape[::-1])[:, None]
    margin = min(_OVERLAP, 3 + min(shares.shape) // 2) if periodic else 1
    values = np.pad(shares[::-1], margin, "wrap" if periodic else "edge")
    # At the level 3/4, pixels that touch at a corner stay apart, and a vertex shows its fluid side.
    tracer = contourpy.contour_generator(
        z=(values > 0.5).astype(float), fill_type="ChunkCombinedOffsetOffset"
    )
    points, offsets, outer = (np.asarray(chunks[0]) for chunks in tracer.filled(0.75, 2))
    index = np.delete(points, offsets[1:] - 1, axis=0).T
    sizes = np.diff(offsets).astype(np.intp) - 1
    wet = np.rint(index).astype(np.intp)
    links = np.rint(4 * (index - wet)).astype(np.intp)  # zero along the margin's edge
    high, low = values[tuple(wet[::-1])], values[tuple((wet + links)[::-1])]

    wet -= margin
    is_end = ((wet == -margin) | (wet == corner + margin - 1)).any(axis=0)
    t = _positions(wet + 0.5, links, high, low, is_end, sizes)
    if periodic:
        t = _repeated(t, wet, links, corner)
    lines = Rings(pixel * (wet + 0.5 + t * links), sizes).lines()
    owners = np.repeat(np.arange(len(outer) - 1), np.diff(outer))
    polygons = shapely.polygons(lines, indices=owners)
    frame = shapely.box(0, 0, *pixel * corner.ravel())
    is_cut = ~shapely.contains_properly(frame, polygons)
    polygons[is_cut] = shapely.intersection(polygons[is_cut], frame)
    return polygons_in(polygons)


def _positions(
    start: np.ndarray,
    links: np.ndarray,
    high: np.ndarray,
    low: np.ndarray,
    is_end: np.ndarray,
    sizes: np.ndarray,
) -> np.ndarray:
    """The t at which the walls cross start + t × link, whose ends have the values given."""
    t = _clear((high - 0.5) / np.maximum(high - low, 1e-9))
    raw, reach = Rings(start + t * links, sizes), t * links * ~is_end
    # Where one link is at right angles to the next, the contour cuts off the corner of a pixel.
    areas = _areas(raw) + np.bincount(raw.ring, cross(reach, reach[:, raw.following])) / 2
    t = _clear(t + slides(raw, links, np.where(high - low > 0.95, 0.5, _GREY_DOUBT), is_end))
    # Newton's method on each ring's area, which matters for those of a few pixels.
    for _ in range(4):
        walls = Rings(start + t * links, sizes)
        missing = areas - _areas(walls)
        missing = (missing * (abs(missing) > _AREA_DOUBT * abs(areas)))[raw.ring]
        gains = cross(links, walls.heads - walls.tails[:, raw.preceding]) / 2 * ~is_end
        t = _clear(t + missing * gains / (np.bincount(raw.ring, gains**2)[raw.ring] + 1e-9))
    return t


def _repeated(t: np.ndarray, wet: np.ndarray, links: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """Give each link in the margin the t of its original, so that opposite sides match."""
    names = 9 * keys(wet % corner) + [3, 1] @ links
    order = np.argsort((wet != wet % corner).any(axis=0), kind="stable")
    _, first, inverse = np.unique(names[order], return_index=True, return_inverse=True)
    t[order] = t[order[first]][inverse]
    # A wall right on the frame would look like an opening that the other side lacks.
    crosses_frame = (wet // corner != (wet + links) // corner).any(axis=0)
    return np.where(crosses_frame & (abs(t - 0.5) < _CLEARANCE), 0.5 - _CLEARANCE / 2, t)


def _clear(t: np.ndarray) -> np.ndarray:
    return t.clip(_CLEARANCE, 1 - _CLEARANCE)


def _areas(rings: Rings) -> np.ndarray:
    return np.bincount(rings.ring, cross(rings.tails, rings.vectors)) / 2
