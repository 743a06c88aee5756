"""Pairs of periodic sides, in either dimension.

Between meshes, joined sides travel as boundaries with reserved names, so whatever keeps names
keeps them. Each new mesh matches them afresh.
"""

from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np

from ..io import MeshError
from ..io.mesh_data import JOINED, joined_names
from .frozen import orientation_of, with_orientation
from .geometry import describe, round_off
from .repair.editing import Notes
from .selection import MeshSelection, Selection

#: Vertices closer than this share of their cells' thickness may become one.
SNAP = 1e-3
#: Sides may differ by no more than that, nor by more than this share of the mesh: six digits.
MISFIT = 1e-5


def paired_sides(
    mesh: MeshSelection, pairs: Sequence[Sequence[Selection]]
) -> dict[str, np.ndarray]:
    """The facets of the sides that are not yet joined, by their reserved names."""
    if not pairs or any(not isinstance(pair, tuple | list) or len(pair) != 2 for pair in pairs):
        raise TypeError(
            'with_periodic takes pairs of sides: with_periodic(("left", "right")), or '
            'with_periodic(("left", "right"), ("bottom", "top")).'
        )
    known = [{frozenset(side.tolist()) for side in join} for join in mesh._joins]
    is_taken, named = mesh._partner >= 0, {}
    for pair in pairs:
        sides = [np.unique(np.asarray(mesh._select_on_outline(side))) for side in pair]
        if (both := {frozenset(side.tolist()) for side in sides}) in known:
            continue
        for name, given, facets in zip(joined_names(len(known)), pair, sides, strict=True):
            label = f"The side {given!r}" if isinstance(given, str) else "A side"
            if not len(facets) or (mesh.f2t[1, facets] >= 0).any():
                fault = "has facets inside the mesh" if len(facets) else "has no facets"
                raise MeshError(f"{label} {fault}. Periodic sides are parts of the boundary.")
            if is_taken[facets].any():
                raise MeshError(
                    f"{label} shares facets with another periodic side. Join each once."
                )
            is_taken[facets] = True
            named[name] = facets
        known.append(both)
    return named


def reserved_pairs(names: Iterable[str]) -> list[tuple[str, str]]:
    """The pairs of sides among the names of boundaries."""
    reserved = {name for name in names if name.startswith(JOINED)}
    pairs = [joined_names(number) for number in range(len(reserved) // 2)]
    if reserved != {name for pair in pairs for name in pair}:
        raise MeshError(f"Names that start with {JOINED!r} are kept for pairs of periodic sides.")
    return pairs


def laid_on(p: np.ndarray, first: np.ndarray, second: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """The points, with the vertices ``second`` at ``shift`` ``(axis, 1)`` from those of ``first``.

    Far from the origin, sides that differed by the coordinates' round-off would leak. So the
    shift is rounded to the last digit that those have, which makes adding it exact.
    """
    gaps = np.abs(p[:, second] - p[:, first] - shift).max(axis=0, initial=0)
    moves = gaps > round_off(2 * np.ptp(p, axis=1))
    step = np.spacing(np.abs(p).max(axis=1, keepdims=True))
    p = p.copy()
    p[:, second[moves]] = p[:, first[moves]] + np.round(shift / step) * step
    return p


def names_among(
    mesh: MeshSelection, rows: np.ndarray, skip_boundaries: bool, notes: Notes
) -> dict[str, np.ndarray]:
    """The named facets that some cells have, with the sides that stay joined between those."""
    stays = np.isin(mesh.f2t[0], rows) | np.isin(mesh.f2t[1], rows)
    # As inside the mesh, a joined facet becomes boundary when the cell across it goes.
    joins = [join[:, stays[join].all(axis=0)] for join in mesh._joins]
    for join, period in zip(joins, mesh._periods, strict=True):
        if not join.size:
            lost = f"is no longer periodic along {describe(period)}"
            notes.note(
                f"{lost}, since no two cells that met across those sides are left", warn=True
            )
    named = mesh._named_facets([join for join in joins if join.size])
    return {
        name: _facets_where(stays, facets)
        for name, facets in named.items()
        if name.startswith(JOINED) or not skip_boundaries
    }


def _facets_where(mask: np.ndarray, facets: np.ndarray) -> np.ndarray:
    """Those of a set of facets that a mask over all facets has, with their orientation."""
    keep, sides = mask[np.asarray(facets)], orientation_of(facets)
    return with_orientation(np.asarray(facets)[keep], None if sides is None else sides[keep])


def refuse_inner_side() -> NoReturn:
    """For a side whose facets a repair has joined to others, or dropped."""
    raise MeshError("A periodic side is no longer on the boundary. Join the sides again.")


def sides_called(labels: Sequence[str]) -> str:
    """The start of a message about two sides, of which each has the user's name or ""."""
    return f"The periodic sides {' and '.join(labels)}" if all(labels) else "Periodic sides"
