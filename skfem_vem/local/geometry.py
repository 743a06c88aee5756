"""What the geometry of a batch of cells offers in either dimension."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .quadrature import Rule

Rows = np.ndarray | slice
ALL = slice(None)


class Geometry(ABC):
    """Cells with the same number of vertices.

    All points are kept as offsets from the cell's centroid, which saves the digits that
    coordinates far from the origin would cost.
    """

    #: The area or volume, ``(cell,)``.
    measures: np.ndarray
    #: The centroid, from the first vertex, ``(axis, cell, 1)``.
    center: np.ndarray
    #: Offsets ``(axis, cell, vertex)``.
    vertices: np.ndarray

    def __init__(self, vertices: np.ndarray) -> None:
        self.dim, self.ncells, self.nvertices = vertices.shape
        self.anchor = vertices[:, :, :1].copy()

    def offsets(self, points: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        """Points ``(axis, row, point)`` as offsets from the centroids of the cells ``rows``."""
        return (points - self.anchor[:, rows]) - self.center[:, rows]

    def points(self, offsets: np.ndarray) -> np.ndarray:
        """The inverse of :meth:`offsets`."""
        return (offsets + self.center) + self.anchor

    @property
    def diameters(self) -> np.ndarray:
        """The greatest distance between two vertices, ``(cell,)``."""
        chords = self.vertices[..., None] - self.vertices[:, :, None]
        return np.linalg.norm(chords, axis=0).max(axis=(1, 2))

    @cached_property
    @abstractmethod
    def frame(self) -> np.ndarray:
        """F, ``(ξ, axis, cell)``, such that 1 and ξ = F (x − centroid) are orthonormal in the mean.

        ξ follows the principal axes, so that a thin, tilted cell looks like a round one.
        """

    def in_frame(self, offsets: np.ndarray, rows: Rows = ALL) -> np.ndarray:
        """ξ at offsets ``(axis, row, point)``."""
        frame, local = np.moveaxis(self.frame[:, :, rows], 2, 0).copy(), np.empty(offsets.shape)
        np.matmul(frame, offsets.swapaxes(0, 1), out=local.swapaxes(0, 1))
        return local

    @abstractmethod
    def rule(self, order: int) -> Rule:
        """Offsets ``(axis, cell, point)`` in the cell and positive weights ``(cell, point)``."""
