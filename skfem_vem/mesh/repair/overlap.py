"""Checks that simple, counter-clockwise cells do not overlap.

Inner edges cancel, so the number of cells over a point is the winding number of the boundary
facets about it. Wherever that number is greatest, a boundary facet borders the region. It is
therefore enough to test the triangles on the boundary against the triangles near them.
"""

from typing import NoReturn

import numpy as np

from ...io import MeshError
from ..boxes import BoxTree, aligning_rotation, boxes_around
from ..geometry import bounding_boxes, corner_triangles, depths, describe, round_off, thicknesses
from ..ragged import Ragged
from ..topology import Topology, corner_edges, open_corners


def check_sides(p: np.ndarray, cells: Ragged, topology: Topology) -> None:
    """Refuse two cells on the same side of a facet."""
    facets, _, corner_facets = topology
    sides = 2 * corner_facets + (cells.values == facets[0][corner_facets])
    counts = np.bincount(sides)
    if counts.max() > 1:
        side = counts.argmax()
        one, other = cells.owners()[sides == side][:2]
        if set(cells[one]) == set(cells[other]):
            raise MeshError(f"Cells {one} and {other} overlap: they are the same. Remove one.")
        start, end = map(describe, p[:, facets[:, side // 2]].T)
        refuse_overlap(one, other, f"on the same side of their edge from {start} to {end}")


def check_overlap(p: np.ndarray, cells: Ragged, topology: Topology, share: float) -> None:
    """Refuse cells that overlap by over a ``share`` of their thickness, after `check_sides`."""
    corners = open_corners(topology)
    edges = corner_edges(cells, corners)[0]
    turned = aligning_rotation(p[:, edges[1]] - p[:, edges[0]]) @ p
    edge_boxes = boxes_around(turned[:, edges], round_off(p))

    # Only the cells near the boundary are triangulated.
    near = _cells_meeting(turned, cells, edge_boxes)
    nearby = cells.take(near)
    triangles = corner_triangles(p, nearby).T
    vertices, homes = nearby.values[triangles], near[nearby.owners()[triangles[0]]]
    borders = _edge_triangles(nearby, triangles)[np.searchsorted(cells.entries(near), corners)]
    slack = np.repeat(share * thicknesses(p, nearby), nearby.sizes - 2) + round_off(p)

    for edge, other in BoxTree(boxes_around(turned[:, vertices])).meeting(edge_boxes):
        pairs = np.array([borders[edge], other])[:, homes[borders[edge]] != homes[other]]
        a, b = (p.take(vertices.take(side, axis=1), axis=1) for side in pairs)
        deep = np.minimum(_reach(a, b), _reach(b, a)) > slack[pairs].min(axis=0)
        if deep.any():
            hit = deep.argmax()
            first, second = sorted(homes[pairs[:, hit]])
            refuse_overlap(first, second, f"near {describe(a[..., hit].mean(axis=1))}")


def _cells_meeting(p: np.ndarray, cells: Ragged, boxes: np.ndarray) -> np.ndarray:
    """The cells whose boxes meet any of ``boxes``, or all if sifting them would not pay."""
    meets = np.zeros(len(cells), dtype=bool)
    budget = 10 * len(cells)
    for cell, _ in BoxTree(boxes).meeting(bounding_boxes(p, cells)):
        meets[cell] = True
        budget -= len(cell)
        if budget < 0:
            return np.arange(len(cells))
    return np.flatnonzero(meets)


def _edge_triangles(cells: Ragged, triangles: np.ndarray) -> np.ndarray:
    """Which of the triangles ``(3, triangle)`` borders the edge from each corner."""
    is_edge = cells.successors()[triangles] == np.roll(triangles, -1, axis=0)
    result = np.empty_like(cells.values)
    result[triangles[is_edge]] = np.nonzero(is_edge)[1]
    return result


def _reach(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """How far triangle ``b`` reaches past the side of ``a`` that best keeps them apart."""
    return depths(a[:, :, None], b).max(axis=1).min(axis=0)


def refuse_overlap(one: int, other: int, where: str) -> NoReturn:
    """Name two cells that overlap."""
    raise MeshError(
        f"Cells {one} and {other} overlap {where}. Untangle or remove one of them; if two "
        "parts overlap, join them before meshing (BooleanFragments in gmsh)."
    )
