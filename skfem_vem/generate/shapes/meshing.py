"""From a checked shape to its mesh, step by step."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ...io import MeshData
from ...mesh import MeshPoly
from ...mesh.ragged import Ragged
from ...mesh.topology import Topology, components, connect, open_corners, twin_corners
from .cutting import cut
from .lattice import BLUR, Lattice
from .names import Part
from .quadtree import Squares, graded_splits, leaves
from .rings import Rings, polygons_in
from .sizing import CORNER_CELLS, MARGIN, Sizing
from .slivers import merged
from .thinning import CORNER, thinned

# A wall may move by this share of its cell's width. More vertices would only stiffen the cell.
_TOLERANCE = 0.01
_MOST_VERTICES = 100


@dataclass
class Request:
    """What to mesh. ``pixel`` is the length below which the shape tells nothing."""

    shape: shapely.Geometry
    box: np.ndarray
    size: float | Callable[[np.ndarray], np.ndarray]
    boundaries: Mapping[str, shapely.Geometry | Callable] = field(default_factory=dict)
    subdomains: Mapping[str, shapely.Geometry] = field(default_factory=dict)
    pixel: float = 0.0


def mesh_of(request: Request) -> MeshPoly:
    """Split squares, cut them, merge the slivers, thin the walls, and name the result."""
    lattice = Lattice(request.box, np.inf if callable(request.size) else request.size)
    shape = lattice.snapped(request.shape)
    if shape.is_empty:
        raise ValueError("shape is nowhere wider than the round-off in its coordinates.")
    extent = request.box[1] - request.box[0]
    frame = shapely.box(*request.box[0] - extent, *request.box[1] + extent)
    regions = [
        lattice.snapped(polygons_in(region & frame)) for region in request.subdomains.values()
    ]
    shapely.prepare([shape, *regions])
    parts = {name: Part(given, lattice) for name, given in request.boundaries.items()}
    walls = Rings.around([shape])
    for part in parts.values():
        walls = walls.with_points(*part.ends(walls))
    rings = Rings.around(regions).after(walls)
    sizing = _sizing(request, lattice, shape, regions, walls, list(parts.values()))

    while True:
        splits = graded_splits(Squares.root(lattice, shape, sizing.rings, MARGIN), sizing)
        pieces = cut(leaves(Squares.root(lattice, shape, rings), splits), rings)
        inside, materials = _materials(regions, pieces.seeds)
        cells, main = merged(pieces, materials)
        topology, widths = connect(cells), pieces.widths[main]
        named = _named_corners(pieces.p, cells, topology, lattice, parts)
        is_end = _ends_of(named, cells, pieces.p.shape[1])
        p, stays = thinned(pieces.p, cells, topology, is_end, _TOLERANCE * widths)
        stays = stays[cells.values]
        is_crowded = cells.compress(stays).sizes > _MOST_VERTICES
        is_crowded &= widths > lattice.width(lattice.deepest)
        if not is_crowded.any():
            break
        corners = cells.take(np.flatnonzero(is_crowded))
        spots = np.vstack([p[:, corners.values], np.repeat(widths[is_crowded] / 4, corners.sizes)])
        sizing.spots = np.hstack([sizing.spots, spots])

    subdomains = {}
    for name, holds in zip(request.subdomains, inside, strict=True):
        subdomains[name] = np.flatnonzero(np.isin(main, holds))
        if not len(subdomains[name]):
            raise ValueError(f"The subdomain {name!r} covers none of the shape.")
    p, cells = _parted(lattice.exact_points(p), cells.compress(stays))
    edges = np.array([cells.values, cells.values[cells.successors()]])
    boundaries = {name: edges[:, on[stays]] for name, on in named.items()}
    data = MeshData(p, cells.values, cells.offsets, boundaries, subdomains)
    return MeshPoly._from_data(data, merge=False)


def _sizing(
    request: Request,
    lattice: Lattice,
    shape: shapely.Geometry,
    regions: list[shapely.Geometry],
    walls: Rings,
    parts: list[Part],
) -> Sizing:
    # Holes that touch become one, so that the cusps between them are seen to be dead ends.
    joined = shape if shape.boundary.is_simple else shape.buffer(-2, join_style="bevel")
    seen = Rings.around([joined])
    seen = seen.only(seen.turns != 0)
    rings = Rings.around(regions).after(seen)
    is_open = np.any(list(lattice.sides(rings.tails, rings.heads).values()), axis=0)
    # A ring that is wider than the square at one of its vertices cannot be a hole in a cell.
    spots = [np.vstack([r.tails, r.extents / 1.1])[:, r.loops.offsets[:-1]] for r in (walls, rings)]
    for part in parts:
        holds = part.holds(walls.tails, walls.heads)
        ends = np.flatnonzero(holds != holds[walls.preceding])
        starts = ends[holds[ends]]
        middles = shapely.points((walls.tails + walls.heads).T[starts] / 2)
        is_open[rings.tree.nearest(middles)] = True
        # Where the condition changes along a smooth wall, the flow is as singular as at a corner.
        x = walls.tails[:, ends]
        lengths = np.maximum(cKDTree(x.T).query(x.T, [2])[0][:, 0], 1000 * BLUR)
        graded = np.minimum(lengths, 4 * lattice.width(lattice.base)) / CORNER_CELLS
        spots.append(np.vstack([x, np.where(abs(walls.turns[ends]) < CORNER, graded, lengths)]))
    size = request.size if callable(request.size) else None
    pixel = request.pixel / lattice.step.max()
    return Sizing(lattice, rings, len(seen.ring), is_open, size, pixel, np.hstack(spots))


def _materials(
    regions: list[shapely.Geometry], x: np.ndarray
) -> tuple[list[np.ndarray], np.ndarray]:
    """The points in each region, and a number that points in the same regions share."""
    inside, materials = [], np.zeros(x.shape[1], dtype=np.intp)
    for region in regions:
        inside.append(np.flatnonzero(shapely.contains_xy(region, *x)))
        _, renumbered = np.unique(materials[inside[-1]], return_inverse=True)
        materials[inside[-1]] = materials.max() + 1 + renumbered
    return inside, materials


def _named_corners(
    p: np.ndarray, cells: Ragged, topology: Topology, lattice: Lattice, parts: dict[str, Part]
) -> dict[str, np.ndarray]:
    """For each name, whether the edge from each corner has it."""
    corners = open_corners(topology)
    tails, heads = p[:, cells.values[corners]], p[:, cells.values[cells.successors()[corners]]]
    named = lattice.sides(tails, heads)
    for name, part in parts.items():
        named[name] = part.holds(tails, heads)
        if not named[name].any():
            raise ValueError(
                f"The boundary {name!r} holds no part of the shape's outline. Give a line along "
                "the outline, a polygon that covers a part of it, or a test that is true there."
            )
    named["walls"] = named.get("walls", False) | ~np.any(list(named.values()), axis=0)
    count = len(cells.values)
    return {n: np.bincount(corners[on], minlength=count) > 0 for n, on in named.items() if on.any()}


def _ends_of(named: dict[str, np.ndarray], cells: Ragged, count: int) -> np.ndarray:
    """Whether a name starts or stops at each of ``count`` points."""
    is_end, following = np.zeros(count, dtype=bool), cells.successors()
    for on in named.values():
        is_end[cells.values[following[on != on[following]]]] = True
    return is_end


def _parted(p: np.ndarray, cells: Ragged) -> tuple[np.ndarray, Ragged]:
    """Give cells that only touch at a point their own copies of it, lest fluid pass there."""
    twins = twin_corners(connect(cells))
    fans = components(len(cells.values), twins.ravel(), cells.successors()[twins[::-1]].ravel())
    _, first, numbers = np.unique(
        cells.values.astype(np.int64) << 32 | fans, return_index=True, return_inverse=True
    )
    return p[:, cells.values[first]], Ragged(numbers, cells.offsets)
