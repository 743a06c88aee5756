"""Geometry of a batch of polyhedra, and of their faces."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .geometry import Geometry
from .polygons import Polygons, following, total
from .quadrature import Rule, simplex_rule

# A cube has no principal axes, and an axis has no sense. A slight stretch and a direction settle
# both. They are arbitrary, so that no regular mesh leaves the choice to round-off.
STRETCH = np.array([1.0311, 1.0123, 1.0])
FORWARD = np.array([1.0, 0.5371, 0.2113])


class Polyhedra(Geometry):
    """Polyhedra, each tiled by the same number of tetrahedra.

    Parameters
    ----------
    vertices
        ``(3, cell, vertex)``.
    tetrahedra
        Their corners ``(3, cell, tetrahedron, 4)``, measured from the cell's first vertex.
    """

    def __init__(self, vertices: np.ndarray, tetrahedra: np.ndarray) -> None:
        super().__init__(vertices)
        a, b, c = (tetrahedra[..., i] - tetrahedra[..., 0] for i in (1, 2, 3))
        volumes = np.abs((a * np.cross(b, c, axis=0)).sum(axis=0)) / 6
        self.measures = total(volumes)
        self.center = (total(total(tetrahedra) * volumes) / (4 * self.measures))[..., None]
        self.vertices = (vertices - self.anchor) - self.center
        self._corners = tetrahedra - self.center[..., None]
        self._volumes = np.maximum(volumes, 1e-30 * self.measures[:, None])

    @cached_property
    def frame(self) -> np.ndarray:
        offsets, weights = self.rule(2)
        samples = (offsets * np.sqrt(weights / self.measures[:, None])).transpose(1, 2, 0)
        _, widths, axes = np.linalg.svd(samples * STRETCH, full_matrices=False)
        scales = np.copysign(widths, axes @ FORWARD)
        return (axes * STRETCH / scales[..., None]).transpose(1, 2, 0).copy()

    def rule(self, order: int) -> Rule:
        return simplex_rule(self._corners, self._volumes, order)


class Faces(Polygons):
    """Plane polygons in space, ``(3, face, vertex)``, each in coordinates of its own plane.

    These depend on the face alone, so its two cells agree on its moments.
    """

    def __init__(self, vertices: np.ndarray, triangulate: Callable[[], np.ndarray]) -> None:
        #: The first vertex, ``(3, face, 1)``.
        self.origin = vertices[:, :, :1]
        rays = vertices - self.origin
        #: The unit normal by the right-hand rule, ``(3, face)``.
        self.normals = _unit(np.cross(rays, following(rays), axis=0).sum(axis=2))
        across = _unit(np.cross(self.normals, rays[..., 1], axis=0))
        self._axes = np.array([np.cross(across, self.normals, axis=0), across])
        super().__init__(np.einsum("adf,dfv->afv", self._axes, rays), triangulate)

    def rays(self, offsets: np.ndarray) -> np.ndarray:
        """From :attr:`origin` to the points at offsets ``(2, face, point)``, in space."""
        return np.einsum("adf,afq->dfq", self._axes, offsets + self.center)

    def spans(self) -> np.ndarray:
        """x − :attr:`origin` as multiples of 1 and of the frame's ξ and η, ``(face, axis, 3)``."""
        (a, b), (c, d) = self.frame
        inverse = np.array([[d, -b], [-c, a]]) / (a * d - b * c)
        in_plane = np.concatenate([self.center.swapaxes(1, 2), inverse], axis=1)
        return np.einsum("adf,ajf->fdj", self._axes, in_plane)

    def points(self, offsets: np.ndarray) -> np.ndarray:
        """The points in space, ``(3, face, point)``."""
        return self.origin + self.rays(offsets)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=0)
