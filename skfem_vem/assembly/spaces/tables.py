"""Basis functions at the quadrature points of one batch."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import replace
from math import factorial
from typing import cast

import numpy as np

from ...local import edges, lifts
from ...local.dense import transposed
from ...local.method import count_dofs
from ...local.polyhedra import Faces
from .batches import Batch, SolidBatch
from .components import VALUE, Component, channels
from .dofs import PolygonDofs
from .form_arguments import Field, empty_fields, slot
from .incidence import Rings, edges_of


class Tables(ABC):
    """Values and derivatives as a form sees them. They are large, so they serve one pass.

    Attributes
    ----------
    offsets, dx
        Points ``(axis, row, point)`` from the cell's centroid, and weights ``(row, point)``.
    """

    batch: Batch
    offsets: np.ndarray
    dx: np.ndarray

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self._memo: dict[Hashable, np.ndarray] = {}

    def _once(self, key: Hashable, compute: Callable[[], np.ndarray]) -> np.ndarray:
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]

    @abstractmethod
    def geometry(self) -> dict[str, np.ndarray]:
        """scikit-fem's default parameters, ``(..., row, point)``."""

    @abstractmethod
    def _tabulate(self, part: Component, which: int) -> np.ndarray: ...

    def table(self, part: Component, which: int) -> np.ndarray:
        """A component's value or derivative, ``(row, point, dof)``."""
        key = part.method, part.degree, which, part.share(which)
        return self._once(key, lambda: self._tabulate(part, which))

    def polynomials(self, degree: int) -> np.ndarray:
        """The orthonormal polynomials, ``(row, polynomial, point)``."""
        return self._once(degree, lambda: self.batch.polynomials(degree).values(self.offsets))

    def expand(self, modes: np.ndarray, degree: int) -> np.ndarray:
        """From coefficients ``(row, polynomial, column)`` to ``(row, point, column)``."""
        return transposed(self.polynomials(degree)[:, : modes.shape[1]]) @ modes

    def interpolate(self, dofs: PolygonDofs, vector: np.ndarray) -> list[Field]:
        """The fields that a DOF vector stands for."""
        dtype = np.result_type(vector, float)
        fields = empty_fields(dofs.components, self.dx.shape, dtype)
        for part in dofs.components:
            local = vector[dofs.on_cells(part, self.batch.cells)][..., None]
            for _, which in channels([part]):
                slot(fields, part, which)[...] = (self.table(part, which) @ local)[..., 0]
        return fields


class CellTables(Tables):
    """In a cell: the projection, plus the lift that carries the stabilisation."""

    def __init__(self, batch: Batch, intorder: int) -> None:
        super().__init__(batch)
        count = lifts.count_sites(batch.entities, intorder)
        (self.offsets, self.dx), self._sites = lifts.with_sites(
            batch.geometry.rule(intorder), count
        )

    def geometry(self) -> dict[str, np.ndarray]:
        cells = self.batch.geometry
        size = cell_size(cells.measures, cells.nvertices, cells.dim)[:, None]
        return {"x": cells.points(self.offsets), "h": np.broadcast_to(size, self.dx.shape)}

    def _tabulate(self, part: Component, which: int) -> np.ndarray:
        table = self.expand(self.batch.modes(part, which), part.degree)
        if part.method is None or not part.share(which):
            return table
        space = self.batch.space(part.method)
        residual = space.value_residual if which == VALUE else space.gradient_residual
        rows = self._once(
            (part.method, which == VALUE), lambda: _compress(residual(), space.nlifts)
        )
        lifts.add_lift(table, part.share(which) * rows, which, self._sites, self.dx)
        return table


def _compress(residuals: np.ndarray, rank: int) -> np.ndarray:
    return lifts.compressed(residuals, rank) if residuals.shape[1] else residuals


def cell_size(measures: np.ndarray, nvertices: int | np.ndarray, dim: int) -> np.ndarray:
    """``w.h``: the dim-th root of |E|, or on a simplex of dim! |E|, as scikit-fem has it."""
    return (np.where(nvertices == dim + 1, factorial(dim), 1) * measures) ** (1 / dim)


class FaceTables(Tables):
    """On a face: the value that it has as a polygon, and the projected gradient of the cell.

    The normal points out of the batch's cell where ``sign`` is 1, and into it where it is −1.
    Where ``is_across``, the cell is that of the facet's partner on a periodic side.
    """

    batch: SolidBatch

    def __init__(
        self,
        batch: Batch,
        facets: np.ndarray,
        intorder: int,
        sign: int,
        is_across: bool | np.ndarray = False,
    ) -> None:
        super().__init__(batch)
        mesh = self.batch.mesh
        own = self._own = np.where(is_across, mesh._partner[facets], facets)
        self._plane = CellTables(Batch(mesh, facets, batch.rows), intorder)
        signs = np.where(mesh.f2t[0, own] == batch.cells, sign, -sign)
        self._normal = signs * mesh._normals_of(own) / mesh.facet_areas[own]
        origin = mesh.p[:, mesh.facets.values[mesh.facets.offsets[own]], None]
        rays = cast(Faces, self._plane.batch.polygons).rays(self._plane.offsets)
        self.offsets = batch.geometry.offsets(origin) + rays
        self.dx = self._plane.dx

    def geometry(self) -> dict[str, np.ndarray]:
        normals = np.broadcast_to(self._normal[..., None], self.offsets.shape)
        return self._plane.geometry() | {"n": normals}

    def _tabulate(self, part: Component, which: int) -> np.ndarray:
        if part.method is None or which != VALUE:
            return self.expand(self.batch.modes(part, which), part.degree)
        enhanced = replace(part, method=replace(part.method, space="enhanced"))
        rows = np.arange(len(self.dx))
        dofs = self.batch.face_dofs(part.method, rows, self._own)
        table = np.zeros((*self.dx.shape, count_dofs(part.degree, self.batch.entities)))
        table[rows[:, None], :, dofs] = transposed(self._plane.table(enhanced, VALUE))
        return table


class FacetTables(Tables):
    """On a facet in 2-D: the exact trace, and the projected gradient of the batch's cell.

    ``t`` and ``weights`` are a rule on [0, 1], from the facet's first vertex. The normal points
    out of the cell where ``sign`` is 1, and into it where it is −1. On a periodic side, the cell
    may be that of the facet's partner: ``is_across`` says where.
    """

    def __init__(
        self,
        batch: Batch,
        facets: np.ndarray,
        t: np.ndarray,
        weights: np.ndarray,
        sign: int | np.ndarray = 1,
        is_across: bool | np.ndarray = False,
    ) -> None:
        super().__init__(batch)
        self._t = t
        own = np.where(is_across, batch.mesh._partner[facets], facets)
        rings = Rings.of(batch.mesh, batch.cells)
        self._edge = (rings.edges == own[:, None]).argmax(axis=1)
        every = np.arange(len(facets))
        self._backward = rings.backward[every, self._edge][:, None]
        start = batch.polygons.vertices[:, every, self._edge, None]
        ends = batch.mesh.p[:, edges_of(batch.mesh)[:, facets], None]
        tangent = np.where(self._backward, -1, 1) * (ends[:, 1] - ends[:, 0])
        self._length = np.hypot(*tangent)
        self._normal = (
            np.array([tangent[1], -tangent[0]]) * np.reshape(sign, (-1, 1)) / self._length
        )
        self._x = ends[:, 0] + (ends[:, 1] - ends[:, 0]) * t
        self.offsets = start + tangent * np.where(self._backward, 1 - t, t)
        self.dx = self._length * weights

    def geometry(self) -> dict[str, np.ndarray]:
        return {
            "x": self._x,
            "h": np.broadcast_to(self._length, self.dx.shape),
            "n": np.broadcast_to(self._normal, self._x.shape),
        }

    def _tabulate(self, part: Component, which: int) -> np.ndarray:
        if part.method is None or which != VALUE:
            return self.expand(self.batch.modes(part, which), part.degree)
        shapes = edges.lagrange(part.degree, self._t)
        shapes = np.where(self._backward[..., None], shapes[:, ::-1], shapes)
        nodes = edges.edge_nodes(self.batch.nvertices, part.degree)[self._edge]
        every = np.arange(len(nodes))[:, None]
        return shapes @ self.batch.space(part.method).node_values()[every, nodes]
