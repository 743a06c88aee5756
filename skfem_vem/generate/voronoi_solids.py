"""The Voronoi cells of sites in the unit cube."""

from itertools import product

import numpy as np
from scipy.spatial import Voronoi, cKDTree

from ..io import MeshData
from ..mesh import MeshPoly3D
from ..mesh.geometry import dot
from ..mesh.ragged import Ragged
from ..mesh.repair.input_checks import as_ragged
from ..mesh.solid.measures import anchors, area_vectors, centre_offsets, in_order, unit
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
    """The centroids of the cells, ``(3, site)``, from the cones between sites and faces."""
    p, faces, owners = _cells_in_cube(sites)
    vectors = area_vectors(p, faces)
    rays = anchors(p, faces) - sites[:, owners] + centre_offsets(p, faces, unit(vectors))
    volumes = dot(rays, vectors)
    moments = np.array([np.bincount(owners, volumes * ray) for ray in rays])
    return sites + 0.75 * moments / np.bincount(owners, volumes)


def _cells_in_cube(sites: np.ndarray) -> tuple[np.ndarray, Ragged, np.ndarray]:
    """Points ``(3, point)``, the outward faces of one cell after another, and their cells.

    A site's mirror image in a side cuts its cell off there, and owns nothing inside the cube.
    """
    count = sites.shape[1]
    reach = 1.5 / count ** (1 / 3)
    while True:
        side, axis, site = np.nonzero(np.array([sites, 1 - sites]) < reach)
        images = sites[:, site]
        images[axis, np.arange(len(site))] = 2 * side - sites[axis, site]
        padded = np.hstack([sites, images, _FAR_SITES])
        diagram = Voronoi(padded.T)
        p, pairs = diagram.vertices.T.copy(), np.sort(diagram.ridge_points.T, axis=0)
        ridges = np.flatnonzero(pairs[0] < count)
        faces, pairs = as_ragged(diagram.ridge_vertices).take(ridges), pairs[:, ridges]
        if np.abs(p[:, faces.values] - 0.5).max() < 0.5 + 1e3 * _ROUND_OFF or reach > 1:
            break
        reach *= 1.5
    image = np.repeat(pairs[1] - count, faces.sizes)
    p[axis[image[image >= 0]], faces.values[image >= 0]] = side[image[image >= 0]]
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
