"""Checking that each cell's faces close, and turning them outwards."""

import numpy as np

from ..geometry import EPSILON, describe
from ..topology import components, corner_keys, edges_of
from .draft import SolidDraft, refuse
from .measures import volumes_and_surfaces


def twin_corners(draft: SolidDraft) -> tuple[np.ndarray, np.ndarray]:
    """The two corners ``(2, link)`` at each edge of a cell, and the corners of other edges."""
    keys, cells = corner_keys(draft.faces), draft.cells
    twins, odd = [], []
    for rows in cells.batches():
        corners = cells.positions(rows)
        corners = np.take_along_axis(corners, np.argsort(keys[corners]), axis=1)
        is_first = np.diff(keys[corners], prepend=-1).ravel() != 0
        starts = np.flatnonzero(is_first)
        counts = np.diff(starts, append=corners.size)
        twins.append(corners.ravel()[starts[counts == 2] + np.arange(2)[:, None]])
        odd.append(corners.ravel()[starts[counts != 2]])
    return np.hstack(twins), np.sort(np.concatenate(odd))


def orient(draft: SolidDraft, twins: np.ndarray, odd: np.ndarray) -> int:
    """Turn every face out of its cell, given `twin_corners`, and count those that were not."""
    faces, owners = draft.faces, draft.owners
    if len(odd):
        start, end = map(describe, draft.p[:, edges_of(corner_keys(faces)[odd[0]])].T)
        fault = (
            f"is open or touches itself: its edge from {start} to {end} does not lie between "
            "exactly two of its faces. List each face once, with its vertices in order around it."
        )
        refuse(draft.p, draft.cells, draft.cells.owners()[odd], fault)
    # Nodes 2f and 2f + 1 are face f as given and reversed. Faces that agree run along their
    # common edge in opposite directions.
    one, other = 2 * faces.owners()[twins]
    other += faces.values[twins[0]] == faces.values[twins[1]]
    labels = components(2 * len(faces), np.append(one, one + 1), np.append(other, other ^ 1))
    agrees = labels[2 * draft.shells[owners]] == labels.reshape(-1, 2).T
    if len(loose := owners[agrees[0] == agrees[1]]):
        fault = "is not enclosed by one surface with an inside and an outside. Split it."
        refuse(draft.p, draft.cells, loose, fault)
    draft.reverse(agrees[1])
    volumes, surfaces = volumes_and_surfaces(draft.p, draft.faces, draft.shells)
    noise = np.maximum.reduceat(np.abs(draft.p).max(axis=0)[faces.values], draft.cells.offsets[:-1])
    if len(flat := np.flatnonzero(np.abs(volumes) <= 2 * EPSILON * noise * surfaces)):
        refuse(draft.p, draft.cells, flat, "is flat: it has zero volume. Remove it.")
    draft.reverse(volumes[owners] < 0)
    return int((agrees[1] != (volumes[owners] < 0)).sum())
