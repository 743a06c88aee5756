"""A mesh on its way from input to `MeshPoly3D`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ...io import MeshError
from ...io.indices import runs_upwards, set_numbers
from ..frozen import with_orientation
from ..geometry import describe
from ..ragged import Ragged
from ..repair.editing import Notes
from ..topology import reversal


@dataclass
class SolidDraft(Notes):
    """Points and each cell's own faces, with the edits that keep names and data in step.

    ``shells`` and ``boundaries`` are as in `MeshData`. An edit never writes to an array.
    """

    p: np.ndarray
    faces: Ragged
    shells: np.ndarray
    boundaries: dict[str, np.ndarray]
    subdomains: dict[str, np.ndarray]
    point_data: dict[str, np.ndarray]
    cell_data: dict[str, np.ndarray]
    _connected: tuple[Ragged, np.ndarray, np.ndarray] | None = None

    @property
    def cells(self) -> Ragged:
        """The vertices of all the faces of each cell."""
        return Ragged(self.faces.values, self.faces.offsets[self.shells])

    @property
    def owners(self) -> np.ndarray:
        """The cell of each face."""
        return np.repeat(np.arange(len(self.shells) - 1), np.diff(self.shells))

    def connect(self) -> tuple[np.ndarray, np.ndarray]:
        """The facet of each face, and the faces ``(2, facet)`` of each facet, or -1 in row 1.

        As in scikit-fem, row 0 goes to the cell that has the facet earlier among its own.
        """
        if self._connected is None or self._connected[0] is not self.faces:
            facets = set_numbers(self.faces.values, self.faces.sizes)
            self._check_sides(facets)
            ranks = np.arange(len(facets)) - self.shells[self.owners]
            order = np.argsort(facets * (ranks.max() + 1) + ranks, kind="stable")
            counts = np.bincount(facets)
            ends = np.cumsum(counts)
            sides = np.array([order[ends - counts], np.where(counts > 1, order[ends - 1], -1)])
            self._connected = self.faces, facets, sides
        return self._connected[1:]

    def _check_sides(self, facets: np.ndarray) -> None:
        sides = 2 * facets + runs_upwards(self.faces.values, self.faces.sizes)
        counts = np.bincount(sides)
        if counts.max() > 1:
            faces = np.flatnonzero(sides == counts.argmax())
            one, other = self.owners[faces[:2]]
            raise MeshError(
                f"Cells {one} and {other} overlap: they lie on the same side of their face at "
                f"{self.place_of(faces[0])}. One of them is inverted, or listed twice. Untangle "
                "or remove it."
            )

    def place_of(self, face: int | np.integer) -> str:
        """Where a face is, for a message."""
        return describe(self.p[:, self.faces[face]].mean(axis=1))

    def reverse(self, chosen: np.ndarray) -> None:
        """Reverse the faces of a mask."""
        order = reversal(self.faces, np.flatnonzero(chosen))
        self.faces = Ragged(self.faces.values[order], self.faces.offsets)
        self.boundaries = {
            name: np.array([faces, against ^ chosen[faces]])
            for name, (faces, against) in self.boundaries.items()
        }

    def replace(self, old: np.ndarray, pieces: Ragged, parents: np.ndarray) -> None:
        """Take out the faces ``old``, and put each of ``pieces`` where its parent was."""
        count = len(self.faces)
        kept = np.delete(np.arange(count), old)
        parents = np.concatenate([kept, parents])
        rows = np.concatenate([kept, count + np.arange(len(pieces))])
        self.faces = self.faces.followed_by(pieces).take(rows[np.argsort(parents, kind="stable")])
        children = Ragged.from_sizes(np.arange(len(rows)), np.bincount(parents, minlength=count))
        self.shells = children.offsets[self.shells]
        self.boundaries = {
            name: np.array([children.entries(faces), np.repeat(against, children.sizes[faces])])
            for name, (faces, against) in self.boundaries.items()
        }

    def drop_unused_points(self) -> np.ndarray:
        """Keep the points that a cell uses, and return their old numbers."""
        is_used = np.bincount(self.faces.values, minlength=self.p.shape[1]) > 0
        if not is_used.all():
            self.faces = Ragged((np.cumsum(is_used) - 1)[self.faces.values], self.faces.offsets)
            self.p = self.p.compress(is_used, axis=1)
            self.point_data = {name: values[is_used] for name, values in self.point_data.items()}
        return np.flatnonzero(is_used)

    def named_facets(self, joins: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
        """The facets of each boundary, oriented if some of them have two cells."""
        (facet_of, sides), named = self.connect(), {}
        has_two_cells = sides[1] >= 0
        for join in joins:
            has_two_cells[join] = True
        for name, (faces, against) in self.boundaries.items():
            facets, first = np.unique(facet_of[faces], return_index=True)
            flipped = ((faces[first] == sides[1, facets]) != against[first]) & has_two_cells[facets]
            is_inner = flipped.any() or (sides[1, facets] >= 0).any()
            named[name] = with_orientation(facets, flipped if is_inner else None)
        return named


def refuse(p: np.ndarray, cells: Ragged, faulty: np.ndarray, fault: str) -> NoReturn:
    """Name the first of the ``faulty`` cells."""
    place, count = describe(p[:, np.unique(cells[faulty[0]])].mean(axis=1)), len(np.unique(faulty))
    others = f" In all, {count} cells have this fault." if count > 1 else ""
    raise MeshError(f"Cell {faulty[0]}, at {place}, {fault}{others}")
