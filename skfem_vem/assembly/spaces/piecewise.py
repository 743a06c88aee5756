"""Polynomials cell by cell: what a virtual function looks like from outside."""

from collections.abc import Iterable

import numpy as np
import skfem
from numpy.typing import ArrayLike

from ...limits import growth, require_memory
from ...local.dense import transposed
from ...local.polygons import signed_areas
from ...local.polynomials import monomials
from ...mesh import MeshPoly
from ...mesh.margins import cells_beside
from .batches import Batch
from .sampling import as_points

POINTS_PER_PASS = 50_000
BYTES_PER_TRIANGLE = 200  # the measured peak while a subdivided flow is saved


class Piecewise:
    """A tensor of polynomials on each cell.

    ``modes`` gives, for each batch, the orthonormal coefficients ``(cell, polynomial, *shape)``.
    With ``has_columns``, a call gives the last axis of ``shape`` after those of the points.
    """

    def __init__(
        self,
        batches: list[Batch],
        degree: int,
        modes: Iterable[np.ndarray],
        has_columns: bool = False,
    ) -> None:
        self.mesh, self.degree, self._has_columns = batches[0].mesh, degree, has_columns
        anchors, centers, frames, coefficients = [], [], [], []
        for batch, local in zip(batches, modes, strict=True):
            self.shape = local.shape[2:]
            inverse = batch.polynomials(degree).inverse[:, : local.shape[1]]
            coefficients.append(transposed(inverse) @ local.reshape(*local.shape[:2], -1))
            anchors.append(batch.geometry.anchor[..., 0])
            centers.append(batch.geometry.center[..., 0])
            frames.append(batch.geometry.frame)
        order = np.argsort(np.concatenate([batch.cells for batch in batches]))
        self._coefficients = np.concatenate(coefficients)[order]
        self._anchor, self._center, self._frame = (
            np.concatenate(arrays, axis=-1)[..., order] for arrays in (anchors, centers, frames)
        )

    def in_cells(self, cells: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Values ``(*shape, row, ...)`` at points ``(axis, row, ...)``, each row in its cell."""
        points = x.reshape(len(x), len(cells), int(np.prod(x.shape[2:])))
        values = np.empty((*points.shape[1:], int(np.prod(self.shape))), self._coefficients.dtype)
        for start in range(0, len(cells), POINTS_PER_PASS):
            rows = slice(start, start + POINTS_PER_PASS)
            own = cells[rows]
            offsets = (points[:, rows] - self._anchor[:, own, None]) - self._center[:, own, None]
            local = np.einsum("rdc,dcq->rcq", self._frame[..., own], offsets)
            values[rows] = (
                monomials(local, self.degree).transpose(1, 2, 0) @ self._coefficients[own]
            )
        return np.moveaxis(values, 2, 0).reshape(self.shape + x.shape[1:])

    def __call__(self, x: ArrayLike, *, outside: ArrayLike | None = None) -> np.ndarray:
        """Values ``(*shape, ...)`` at points ``(axis, ...)``; on a facet, one of its cells answers.

        A point outside the mesh is an error, unless ``outside`` gives its value. One on the curve
        that a wall's facets stand for counts as inside.
        """
        points = as_points(x, self.mesh.dim())
        flat, finder = points.reshape(len(points), -1), self.mesh._finder
        cells = finder.cells_or_none(flat)
        if (cells < 0).any() and isinstance(self.mesh, MeshPoly):
            cells[cells < 0] = cells_beside(self.mesh, flat[:, cells < 0])
        if outside is None and (cells < 0).any():
            finder(*flat[:, cells < 0])  # for its error
        values = self.in_cells(cells, np.where(cells < 0, self._anchor[:, -1:], flat))
        if outside is not None:
            values[..., cells < 0] = np.broadcast_to(outside, self.shape)[..., None]
        values = values.reshape(self.shape + points.shape[1:])
        return np.moveaxis(values, len(self.shape) - 1, -1) if self._has_columns else values[()]


def subdivided(mesh: MeshPoly, nrefs: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's triangles, refined ``nrefs`` times and not joined to other cells'.

    Returns points ``(2, point)``, counter-clockwise triangles ``(3, triangle)``, and the cell of
    each point.
    """
    require_memory(
        BYTES_PER_TRIANGLE * len(mesh._corner_triangles) * growth(nrefs),
        "Subdividing the cells so often",
        "Each step makes four triangles of one; for subdivide or nrefs, 1 or 2 is usually enough.",
    )
    points = np.ascontiguousarray(mesh.p[:, mesh.cells.values])
    triangles = np.array(mesh._corner_triangles.T, order="C")
    cells = np.repeat(np.arange(mesh.nelements), mesh.cells.sizes)
    for _ in range(nrefs):
        coarse = skfem.MeshTri(points, triangles)
        fine = coarse.refined()
        points, triangles = fine.p, fine.t
        cells = np.concatenate([cells, cells[coarse.facets[0]]])
    clockwise = signed_areas(points[:, triangles.T]) < 0
    return points, np.where(clockwise, triangles[::-1], triangles), cells


def smooth_enough(mesh: MeshPoly, degree: int) -> int:
    """How often to refine for a picture: enough for the degree, no finer than the pixels."""
    affordable = np.log(200_000 / len(mesh._corner_triangles)) / np.log(4)
    return int(np.clip(affordable, 0, 0 if degree <= 1 else 3))
