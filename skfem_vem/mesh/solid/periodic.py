"""Joining sides of a solid that are translates of each other."""

from typing import NoReturn

import numpy as np
from scipy.spatial import cKDTree

from ...io import MeshError
from ...io.mesh_data import JOINED
from ..geometry import describe, round_off, translation
from ..joins import MISFIT, SNAP, laid_on, refuse_inner_side, reserved_pairs, sides_called
from ..ragged import Ragged
from .draft import SolidDraft
from .measures import anchors, area_vectors, midpoints, norm
from .overlay import Uncovered, overlay
from .seams import find_rim
from .steps import check_sizes, split_warped


def join_sides(draft: SolidDraft) -> tuple[np.ndarray, ...]:
    """Make faces plane and the sides with reserved names match, and take those names away.

    Returns the facets ``(2, facet)`` of each pair. Two that are joined start at the same vertex,
    and run opposite ways, as the two sides of an inner facet do.
    """
    pairs = reserved_pairs(draft.boundaries)
    for names in pairs:
        _Pair(draft, names).share_vertices()
    twins = [_Pair(draft, names).aligned() for names in pairs]
    if split_warped(draft, np.hstack([np.empty((2, 0), dtype=np.intp), *twins])):
        twins = [_Pair(draft, names).aligned() for names in pairs]
    try:
        joins = tuple(draft.connect()[0][faces] for faces in twins)
    except MeshError as error:
        raise MeshError(
            f"{error} This showed after cutting periodic sides to match. Give the coordinates "
            "more digits, or mesh the sides alike."
        ) from None
    draft.boundaries = {k: v for k, v in draft.boundaries.items() if not k.startswith(JOINED)}
    return joins


class _Pair:
    """Two sides: the ``numbers`` of their faces in the draft, and those ``faces``."""

    def __init__(self, draft: SolidDraft, names: tuple[str, str]) -> None:
        self.draft, p = draft, draft.p
        self.numbers = [np.unique(draft.boundaries[name][0]) for name in names]
        if not all(map(len, self.numbers)):
            refuse_inner_side()
        self.faces = [draft.faces.take(numbers) for numbers in self.numbers]
        self.shift = translation(*(p[:, faces.values] for faces in self.faces))[:, None]
        noise = 2 * round_off(p)
        thickness = find_rim(draft, self.numbers[1]).thickness
        #: How far the vertices of each face of the second side may move.
        self.reach = np.minimum(SNAP * thickness, MISFIT * np.ptp(p, axis=1).max()) + noise

    def _matches(self) -> tuple[np.ndarray, Ragged]:
        """The faces ``(side, face)`` that meet, and the second's vertices in the first's order."""
        p, (first, second) = self.draft.p, self.faces
        middles = midpoints(p, first) + self.shift, midpoints(p, second)
        nearest = cKDTree(middles[1].T).query(middles[0].T)[1]
        is_mutual = cKDTree(middles[0].T).query(middles[1].T)[1][nearest] == np.arange(len(first))
        rows = np.flatnonzero(is_mutual & (first.sizes == second.sizes[nearest]))
        first, second = first.take(rows), second.take(nearest[rows])
        owners, starts = first.owners(), first.offsets[:-1]
        gaps = norm(p[:, second.values] - (anchors(p, first) + self.shift)[:, owners])
        steps = np.lexsort((gaps, owners))[starts][owners] - np.arange(len(owners))
        vertices = second.values[starts[owners] + steps % first.sizes[owners]]
        gaps = norm(p[:, vertices] - p[:, first.values] - self.shift)
        fits = np.delete(np.arange(len(rows)), owners[gaps > self.reach[nearest[rows]][owners]])
        return np.array([rows, nearest[rows]])[:, fits], Ragged(vertices, first.offsets).take(fits)

    def share_vertices(self) -> None:
        """Move the second side onto the first, and cut the faces that differ along each other."""
        draft, (rows, copies) = self.draft, self._matches()
        draft.p = laid_on(draft.p, self.faces[0].take(rows[0]).values, copies.values, self.shift)
        rest = [np.delete(*both) for both in zip(self.numbers, rows, strict=True)]
        if len(lone := np.concatenate(rest)):
            if not all(map(len, rest)):
                self._refuse(midpoints(draft.p, draft.faces.take(lone))[:, 0])
            try:
                overlay(draft, rest, self.shift, self.reach.min())
            except Uncovered as error:
                self._refuse(*error.args)
            check_sizes(draft.faces.offsets, draft.shells)

    def aligned(self) -> np.ndarray:
        """The faces ``(side, face)`` that meet, after starting each two at the same vertex."""
        draft, (rows, copies) = self.draft, self._matches()
        for faces, matched in zip(self.faces, rows, strict=True):
            if len(matched) < len(faces):
                self._refuse(np.delete(midpoints(draft.p, faces), matched, axis=1)[:, 0])
        twins = np.array([self.numbers[0][rows[0]], self.numbers[1][rows[1]]])
        draft.p = laid_on(draft.p, self.faces[0].values, copies.values, self.shift)
        vertices = draft.faces.values.copy()
        vertices[draft.faces.entries(twins[1])] = copies.turned().values
        if not np.array_equal(vertices, draft.faces.values):
            draft.faces = Ragged(vertices, draft.faces.offsets)
        return twins

    def _refuse(self, place: np.ndarray) -> NoReturn:
        areas = [norm(area_vectors(self.draft.p, faces)).sum() for faces in self.faces]
        raise MeshError(
            f"{sides_called([self._label(numbers) for numbers in self.numbers])} do not fit: "
            f"after the shift {describe(self.shift[:, 0])}, one does not cover the other near "
            f"{describe(place)}. Their areas are {areas[0]:.6g} and {areas[1]:.6g}. They must have "
            "one shape and face opposite ways, and faces that differ must be convex. Mesh curved "
            "sides alike, as gmsh's setPeriodic does."
        )

    def _label(self, numbers: np.ndarray) -> str:
        """The user's name for these faces, if they have one."""
        for name, (faces, _) in self.draft.boundaries.items():
            if not name.startswith(JOINED) and np.array_equal(np.unique(faces), numbers):
                return repr(name)
        return ""
