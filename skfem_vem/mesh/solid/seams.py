"""Joining cells where the boundary runs into itself: coincident points and hanging nodes.

As in the plane, only faces with one cell can be part of a seam, and tolerances are shares of the
thickness of the thinnest cell concerned.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..boxes import BoxTree, boxes_around
from ..geometry import dot, round_off
from ..ragged import Ragged
from ..repair.seams import COINCIDENT, NARROW
from ..topology import clusters, corner_keys, edges_of, find_keys
from .draft import SolidDraft
from .measures import (
    area_vectors,
    cross,
    norm,
    over_triangles,
    triangles_of,
    unit,
    volumes_and_surfaces,
)


class Rim(NamedTuple):
    """Some faces: their numbers, their vertices, and the thickness of their cells."""

    numbers: np.ndarray
    faces: Ragged
    thickness: np.ndarray

    def tolerance(self, p: np.ndarray, share: float) -> np.ndarray:
        """A share of each face's thickness, raised to round-off far from the origin."""
        return np.maximum(share * self.thickness, np.minimum(round_off(p), self.thickness / 100))

    def least(self, values: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct ``items`` of the corners, and for each the least of its faces' values."""
        distinct, inverse = np.unique(items, return_inverse=True)
        least = np.full(len(distinct), np.inf)
        np.minimum.at(least, inverse, np.repeat(values, self.faces.sizes))
        return distinct, least


def find_rim(draft: SolidDraft, numbers: np.ndarray | None = None) -> Rim:
    """The given faces, or else those that have one cell."""
    if numbers is None:
        first, second = draft.connect()[1]
        numbers = first[second < 0]
    cells, inverse = np.unique(draft.owners[numbers], return_inverse=True)
    shells = Ragged(np.arange(len(draft.faces)), draft.shells).take(cells)
    volumes, areas = volumes_and_surfaces(draft.p, draft.faces.take(shells.values), shells.offsets)
    thickness = 3 * np.abs(volumes) / np.maximum(areas, np.finfo(float).tiny)
    return Rim(numbers, draft.faces.take(numbers), thickness[inverse])


def coincident_points(p: np.ndarray, rim: Rim) -> np.ndarray:
    """The point that each point merges into. The ends of a short edge stay apart."""
    points, tolerance = rim.least(rim.tolerance(p, COINCIDENT), rim.faces.values)
    x, targets = p[:, points].T, np.arange(p.shape[1])
    distances, nearest = cKDTree(x).query(x, 8, distance_upper_bound=tolerance.max())
    one, slot = np.nonzero(distances <= tolerance[:, None])
    pairs, gaps = np.array([one, nearest[one, slot]]), distances[one, slot]
    shares = gaps / tolerance[pairs].min(axis=0)
    tails, heads = rim.faces.values, rim.faces.values[rim.faces.successors()]
    for stage in (0, 1e-6, 1e-3, 1):
        merged = clusters(len(targets), points[pairs[:, shares <= stage]])
        collapses = np.isin(merged, merged[tails[merged[tails] == merged[heads]]])
        targets = np.where(collapses, targets, merged)
    return targets


def hanging_nodes(p: np.ndarray, rim: Rim, share: float) -> tuple[np.ndarray, Ragged]:
    """The keys of the edges that other vertices lie on, and those vertices from the lower end."""
    tolerances = rim.tolerance(p, share)
    keys, reach = rim.least(tolerances, corner_keys(rim.faces))
    points, own_reach = rim.least(tolerances, rim.faces.values)
    ends, x = p[:, edges_of(keys)], p[:, points]
    found = [np.empty((3, 0))]
    for edge, point in BoxTree(np.array([x, x])).meeting(boxes_around(ends, reach)):
        tangent, offset = ends[:, 1, edge] - ends[:, 0, edge], x[:, point] - ends[:, 0, edge]
        along, limit = dot(unit(tangent), offset), np.minimum(reach[edge], own_reach[point])
        between = np.minimum(along, norm(tangent) - along) > 2 * reach[edge]
        is_on = between & (norm(cross(unit(tangent), offset)) <= limit)
        found.append(np.array([points[point], along, edge])[:, is_on])
    table = np.hstack(found)
    vertices, edges = table[::2, np.lexsort(table)].astype(np.intp)
    split, counts = np.unique(edges, return_counts=True)
    return keys[split], Ragged.from_sizes(vertices, counts)


def list_on_edges(draft: SolidDraft, keys: np.ndarray, nodes: Ragged) -> int:
    """Put `hanging_nodes` into every face that has their edge, and count them."""
    if not len(keys):
        return 0
    faces = draft.faces
    edges = find_keys(keys, corner_keys(faces))
    corners = np.flatnonzero(edges >= 0)
    added = nodes.take(edges[corners])
    corners, order = corners[added.owners()], np.arange(len(added.values))
    falls = faces.values[corners] > faces.values[faces.successors()[corners]]
    mirrored = (added.offsets[:-1] + added.offsets[1:] - 1)[added.owners()] - order
    vertices = added.values[np.where(falls, mirrored, order)]
    draft.faces = Ragged(
        np.insert(faces.values, corners + 1, vertices),
        faces.offsets + np.searchsorted(corners, faces.offsets),
    )
    return len(np.unique(vertices))


def facing_faces(p: np.ndarray, rim: Rim) -> np.ndarray:
    """Pairs ``(2, pair)`` of the rim's faces that lie back to back, in both orders."""
    triangles, homes = triangles_of(p, rim.faces)
    x = p[:, triangles]  # (3, corner, triangle)
    reach, normals = rim.tolerance(p, NARROW)[homes], unit(area_vectors(p, rim.faces))[:, homes]
    margin = 4 * rim.tolerance(p, COINCIDENT)[homes]
    boxes, pairs = boxes_around(x, reach), [np.empty((2, 0), dtype=np.intp)]
    for one, other in BoxTree(boxes).meeting(boxes):
        both = np.array([one, other])[:, dot(normals[:, one], normals[:, other]) < -0.999]
        views = [over_triangles(x[..., a], x[..., b]) for a, b in (both, both[::-1])]
        gap = np.minimum(*(np.abs(heights).max(axis=0) for heights, _ in views))
        # Triangles in one plane overlap unless a side of one keeps them apart.
        overlap = np.minimum(*(depths.max(axis=1).min(axis=0) for _, depths in views))
        touch = (gap <= reach[both].min(axis=0)) & (overlap > margin[both].min(axis=0))
        pairs.append(homes[both[:, touch]])
    return np.unique(np.hstack(pairs), axis=1)


def are_covered(hosts: Ragged, pieces: Ragged, parents: np.ndarray) -> np.ndarray:
    """Whether each face is made of its pieces: together with it, they have each edge twice."""
    together = hosts.followed_by(pieces)
    homes = np.append(np.arange(len(hosts)), parents)[together.owners()]
    edges, counts = np.unique([homes, corner_keys(together)], axis=1, return_counts=True)
    return ~np.isin(np.arange(len(hosts)), edges[0, counts != 2])


def list_on_faces(draft: SolidDraft, rim: Rim, facing: np.ndarray) -> int:
    """Replace each face that several others cover exactly by those, and count such faces."""
    host, guest = facing[:, are_covered(rim.faces, rim.faces.take(facing[1]), facing[0])[facing[0]]]
    draft.replace(rim.numbers[host], rim.faces.take(guest).turned(), rim.numbers[host])
    return len(np.unique(host))
