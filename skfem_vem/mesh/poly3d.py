"""The polyhedral mesh."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, NoReturn, cast

import numpy as np
import skfem
from numpy.typing import ArrayLike

from .. import io
from ..io import MeshData, MeshError
from .from_skfem import own_names, polyhedra_of
from .joins import names_among
from .ragged import Ragged
from .repair.editing import Notes
from .repair.input_checks import as_ragged
from .repair.steps import warn_of
from .solid import steps
from .solid.arrays import SolidBase
from .solid.draft import SolidDraft
from .solid.overlap import check_overlap, check_winding
from .solid.periodic import join_sides
from .solid.shells import orient, twin_corners

if TYPE_CHECKING:
    import meshio


class MeshPoly3D(SolidBase):
    """A mesh of star-shaped polyhedra with plane faces. It never changes.

    Cells keep their order, and so do vertices unless a repair drops some. A warped face is split
    into triangles. ``repairs`` lists what was mended; other faults raise `MeshError`.

    Parameters
    ----------
    p
        Coordinates, ``(3, vertex)``.
    cells
        The faces of each cell. A face is its vertices, in order around it in either direction.
    merge
        Whether to join cells along coincident points and hanging nodes. False keeps a slit open.
    """

    def __init__(
        self, p: ArrayLike, cells: Iterable[Collection[Collection[int]]], *, merge: bool = True
    ) -> None:
        try:
            rows = list(cells)
            shells = np.cumsum([0, *map(len, rows)])
            faces = as_ragged([face for cell in rows for face in cell])
        except (TypeError, ValueError) as error:
            raise MeshError(
                "Each cell must be a list of faces, and each face a list of vertices, such as "
                "[[[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]]. For rows of four or eight "
                "vertices, use MeshPoly3D.from_mesh(skfem.MeshTet(p, t)), or MeshHex."
            ) from error
        data = MeshData(cast(np.ndarray, p), faces.values, faces.offsets, shells=shells)
        vars(self).update(vars(self._from_data(data, merge=merge)))

    @classmethod
    def load(cls, path: str | PathLike, *, merge: bool = True) -> MeshPoly3D:
        """Read a file of solids, with its named groups and its point and cell data."""
        data = io.read(path, 3)
        try:
            mesh = cls._from_draft(steps.repaired(data, merge), source=str(path))
        except MeshError as error:
            raise MeshError(f"{path}: {error}") from None
        io.warn_if_curved(data, str(path))
        return mesh

    @classmethod
    def from_meshio(cls, m: meshio.Mesh, *, merge: bool = True) -> MeshPoly3D:
        """Convert a ``meshio.Mesh``, with the repairs and checks of `load`."""
        data = io.from_meshio(m, 3)
        mesh = cls._from_data(data, merge=merge)
        io.warn_if_curved(data, "MeshPoly3D.from_meshio")
        return mesh

    @classmethod
    def from_mesh(cls, mesh: MeshPoly3D | skfem.Mesh) -> MeshPoly3D:
        """Convert a MeshTet or MeshHex, keeping its names and all its numbering.

        If warped faces must be split, only vertices and cells keep their numbers.
        """
        if isinstance(mesh, MeshPoly3D):
            return mesh
        draft = steps.checked_draft(polyhedra_of(mesh))
        orient(draft, *twin_corners(draft))
        unchecked = cls.__new__(cls)
        unchecked._hold(cls._arrays(draft) | {"cells": Ragged.from_table(mesh.t.T.astype(np.intp))})
        named = unchecked.with_boundaries(own_names(mesh.boundaries))
        return named.with_subdomains(own_names(mesh.subdomains))._moved(draft.p)

    def refined(self, times_or_ix: object = 1) -> NoReturn:
        """Refused: only a `MeshPoly` can be refined."""
        _only_plane("refined", "Refine the MeshTet or MeshHex, or the plane mesh before extrude.")

    def curved(self, name: object, onto: object = None) -> NoReturn:
        """Refused: only a `MeshPoly` can be curved."""
        _only_plane("curved", "Curve the plane mesh before extrude, or mesh the wall more finely.")

    def quality(self) -> NoReturn:
        """Refused: only a `MeshPoly` has this report."""
        _only_plane("quality", "Compare mesh.volumes with mesh.diameters ** 3.")

    def draw(self, *args: object, **options: object) -> NoReturn:
        """Refused: only a `MeshPoly` can be drawn."""
        _only_plane("draw", "Use mesh.save('mesh.vtu') and open the file in ParaView.")

    @classmethod
    def _from_data(cls, data: MeshData, *, merge: bool = True) -> MeshPoly3D:
        """Repair, check and build."""
        return cls._from_draft(steps.repaired(data, merge))

    @classmethod
    def _from_draft(
        cls, draft: SolidDraft, source: str = "MeshPoly3D", earlier: Sequence[str] = ()
    ) -> MeshPoly3D:
        mesh, joins = cls.__new__(cls), join_sides(draft)
        mesh._hold(
            cls._arrays(draft),
            draft.named_facets(joins),
            draft.subdomains,
            draft.point_data,
            draft.cell_data,
            [*earlier, *draft.repairs],
        )
        mesh._join(joins)
        _ = mesh._apexes  # refuses cells that are not star-shaped
        check_winding(mesh)
        check_overlap(mesh)
        warn_of(draft, source)
        return mesh

    def _rebuilt(self) -> MeshPoly3D:
        return self._from_draft(steps.checked_draft(self._to_data()), earlier=self.repairs)

    def _moved(self, p: np.ndarray) -> MeshPoly3D:
        data = self._to_data()
        data.points = p
        draft = steps.checked_draft(data)
        if orient(draft, *twin_corners(draft)):
            # In a mirror image, a named face keeps the cell on its inside.
            named = draft.boundaries.items()
            draft.boundaries = {k: np.array([faces, 1 - against]) for k, (faces, against) in named}
        mesh = self._from_draft(draft, earlier=self.repairs)
        if mesh.nvertices == self.nvertices:
            vars(mesh).update(cells=self.cells)
            if mesh.nfacets == self.nfacets:  # they are the same, and their names keep their order
                vars(mesh).update(boundaries=self.boundaries)
        return mesh

    def _restricted(
        self, rows: np.ndarray, skip_boundaries: bool, skip_subdomains: bool
    ) -> tuple[MeshPoly3D, np.ndarray]:
        notes = Notes()
        names = names_among(self, rows, skip_boundaries, notes)
        draft = steps.checked_draft(self._to_data(rows, names))
        vars(draft).update(vars(notes))
        draft.subdomains = {} if skip_subdomains else self._subdomains_among(rows)
        vertices = draft.drop_unused_points()
        return self._from_draft(draft, earlier=self.repairs), vertices

    def _has_seams(self) -> bool:
        return steps.has_seams(steps.checked_draft(self._to_data()))


def _only_plane(method: str, advice: str) -> NoReturn:
    raise NotImplementedError(f"{method} is for 2-D meshes only, not for a MeshPoly3D. {advice}")
