"""The Voronoi cells of sites in the unit cube."""

from collections.abc import Iterator
from itertools import permutations, product

import numpy as np
from scipy.spatial import Delaunay, Voronoi, cKDTree

from ..io import MeshData
from ..mesh import MeshPoly3D
from ..mesh.geometry import dot
from ..mesh.ragged import Ragged
from ..mesh.repair.input_checks import as_ragged
from ..mesh.solid.measures import cross, in_order, norm
from ..mesh.topology import clusters, reversal

# These close every site's cell, and are too far away to own any part of the cube.
_FAR_SITES = np.array(list(product([-4.0, 5.0], repeat=3))).T
_ROUND_OFF = 1e-11


def cube_mesh(sites: np.ndarray) -> MeshPoly3D:
    """The mesh of the cells of ``sites``, ``(3, site)``, with the cube's six sides named."""
    p, faces, owners = _cells_in_cube(sites)
    used, vertices = np.unique(faces.values, return_inverse=True)
    shells = np.append(0, np.cumsum(np.bincount(owners)))
    data = MeshData(p[:, used], vertices, faces.offsets, shells=shells)
    return MeshPoly3D._from_data(data, merge=False).with_defaults()


def cube_centroids(sites: np.ndarray) -> np.ndarray:
    """The centroids of the cells, ``(3, site)``. The Delaunay mesh gives them sooner than faces do.

    Each triangle ijk crosses a Voronoi edge e. With site i and the middle of ij, e spans a part of
    i's cell, whose signed volume is |e| |ij|² cot(k) / 24.
    """
    count = sites.shape[1]
    for padded, _, _ in _mirrored(sites):
        mesh = Delaunay(padded.T)
        # A lifted tetrahedron's slope gives its sphere's centre, even if it is flat.
        p = mesh.equations.T[:3] / (-2 * mesh.paraboloid_scale * mesh.equations.T[3])
        is_near = (mesh.simplices < count).any(axis=1)
        if _is_in_cube(p[:, is_near]):
            break
    one, tip = np.nonzero(is_near[:, None] & (mesh.neighbors > np.arange(len(is_near))[:, None]))
    triangles = mesh.simplices[one, (tip + np.arange(1, 4)[:, None]) % 4]
    x, ends = padded[:, triangles], p[:, [one, mesh.neighbors[one, tip]]]
    ratios = norm(ends[:, 1] - ends[:, 0]) / norm(cross(x[:, 1] - x[:, 0], x[:, 2] - x[:, 0]))
    middles, sums = ends.mean(axis=1), np.zeros((4, padded.shape[1]))
    for i, j, k in permutations(range(3)):
        step = x[:, j] - x[:, i]
        volumes = ratios * dot(step, step) * dot(x[:, i] - x[:, k], x[:, j] - x[:, k])
        moments = volumes * ((middles - x[:, i]) / 2 + step / 8)
        sums += [np.bincount(triangles[i], terms, sums.shape[1]) for terms in (volumes, *moments)]
    return sites + sums[1:, :count] / sums[0, :count]


def _mirrored(sites: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The sites with ever more of their mirror images, and the axis and side of each image.

    A site's mirror image in a side cuts its cell off there, and owns nothing inside the cube.
    """
    reach = 1 / sites.shape[1] ** (1 / 3)
    while reach <= 1:
        reach *= 1.5
        side, axis, site = np.nonzero(np.array([sites, 1 - sites]) < reach)
        images = sites[:, site]
        images[axis, np.arange(len(site))] = 2 * side - sites[axis, site]
        yield np.hstack([sites, images, _FAR_SITES]), axis, side


def _is_in_cube(x: np.ndarray) -> bool:
    return bool(np.abs(x - 0.5).max() < 0.5 + 1e3 * _ROUND_OFF)


def _cells_in_cube(sites: np.ndarray) -> tuple[np.ndarray, Ragged, np.ndarray]:
    """Points ``(3, point)``, the outward faces of one cell after another, and their cells."""
    count = sites.shape[1]
    for padded, axis, side in _mirrored(sites):
        diagram = Voronoi(padded.T)
        p, pairs = diagram.vertices.T.copy(), np.sort(diagram.ridge_points.T, axis=0)
        ridges = np.flatnonzero(pairs[0] < count)
        faces, pairs = as_ragged(diagram.ridge_vertices).take(ridges), pairs[:, ridges]
        image = np.repeat(pairs[1] - count, faces.sizes)
        if _is_in_cube(p[:, faces.values]):
            p[axis[image[image >= 0]], faces.values[image >= 0]] = side[image[image >= 0]]
            break
    # Six sites lie on one sphere around a vertex on a side, which may thus come more than once.
    copies = cKDTree(p.T).query_pairs(_ROUND_OFF, output_type="ndarray").T
    faces = in_order(p, faces, padded[:, pairs[1]] - padded[:, pairs[0]])
    vertices = clusters(p.shape[1], copies)[faces.values]
    faces = Ragged(vertices, faces.offsets).compress(vertices != vertices[faces.successors()])
    side, ridge = np.nonzero((pairs < count) & (faces.sizes >= 3))
    order = np.argsort(pairs[side, ridge], kind="stable")
    faces = faces.take(ridge[order])
    vertices = faces.values[reversal(faces, np.flatnonzero(side[order]))]
    return p, Ragged(vertices, faces.offsets), pairs[side, ridge][order]
