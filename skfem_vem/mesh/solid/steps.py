"""The repairs and checks that every solid mesh goes through, in order."""

import numpy as np

from ...io import MeshData, MeshError
from ..geometry import bounding_boxes, corner_triangles, round_off
from ..joins import refuse_inner_side
from ..ragged import Ragged
from ..repair import input_checks
from ..repair.cell_checks import examine
from ..repair.seams import COINCIDENT, NARROW
from ..repair.steps import KEEP_OPEN, WAY_OUT, some
from . import seams
from .draft import SolidDraft, refuse
from .measures import in_planes
from .shells import orient, twin_corners

# A face is plane if its vertices are this near to one, relative to the size of its cell.
_PLANE = 1e-11
_MOST_FACES = 2000
# Products of four lengths must neither overflow nor underflow.
_COORDINATE_RANGE = (1e-30, 1e30)


def repaired(data: MeshData, merge: bool) -> SolidDraft:
    """Closed cells from ``data``, whose arrays are left alone, or MeshError."""
    draft = checked_draft(data)
    merge &= draft.point_data.pop(KEEP_OPEN, None) is None
    _drop_repeats(draft)
    if count := draft.p.shape[1] - len(draft.drop_unused_points()):
        draft.note(f"dropped {some(count, 'unused point')}")
    twins, odd = twin_corners(draft)
    if len(odd):
        # A face may pass over a vertex that the cell's other faces have on their common edge.
        rim = seams.find_rim(
            draft, np.flatnonzero(np.isin(draft.owners, draft.cells.owners()[odd]))
        )
        _list_on_edges(draft, rim, COINCIDENT)
        twins, odd = twin_corners(draft)
    if count := orient(draft, twins, odd):
        draft.note(f"turned {some(count, 'face')} outwards")
    if merge:
        _close_seams(draft)
    return draft


def checked_draft(data: MeshData) -> SolidDraft:
    """A draft with its own points and faces, whose shapes and indices are right."""
    p = input_checks.checked_points(data.points, 3)
    offsets, shells = np.array(data.offsets, dtype=np.intp), np.array(data.shells, dtype=np.intp)
    if len(shells) < 2:
        raise MeshError("The mesh has no cells. It needs at least one polyhedron.")
    check_sizes(offsets, shells)
    cells = input_checks.checked_indices(Ragged(data.vertices, offsets[shells]), p.shape[1])
    input_checks.check_coordinates(p, cells, _COORDINATE_RANGE)
    draft = SolidDraft(
        p,
        Ragged(cells.values, offsets),
        shells,
        {},
        input_checks.checked_sets(data.subdomains, len(cells), "cell"),
        input_checks.checked_arrays(data.point_data, p.shape[1], "point"),
        input_checks.checked_arrays(data.cell_data, len(cells), "cell"),
    )
    for name, named in data.boundaries.items():
        if count := int((named[0] < 0).sum()):
            faces = some(count, "face")
            draft.note(f"dropped {faces} of the boundary {name!r} that no cell has", warn=True)
        if not count or count < named.shape[1]:
            draft.boundaries[name] = named[:, named[0] >= 0]
    return draft


def split_warped(draft: SolidDraft, twins: np.ndarray) -> bool:
    """Refuse faces that are no simple polygons, and cut those that are not plane into triangles.

    The ``twins`` ``(2, face)`` of periodic sides are cut alike. Returns whether any face was.
    """
    facet_of, sides = draft.connect()
    if (sides[1, facet_of[twins]] >= 0).any():
        refuse_inner_side()
    inner = sides[:, np.delete(np.arange(sides.shape[1]), facet_of[twins])]
    sides = np.hstack([twins, inner])
    faces, owners = draft.faces.take(sides[0]), draft.owners[sides[0]]
    local, polygons = _checked_planes(draft, faces, owners)
    heights = np.maximum.reduceat(np.abs(local[2]), faces.offsets[:-1])
    sizes = np.ptp(bounding_boxes(draft.p, draft.cells), axis=0).max(axis=0)
    is_warped = (heights > _PLANE * sizes[owners] + round_off(draft.p)) & (faces.sizes > 3)
    if not is_warped.any():
        return False
    warped = polygons.take(np.flatnonzero(is_warped))
    corners = warped.values[corner_triangles(local[:2], warped)]
    across = draft.faces.take(twins[1]).turned().values
    across = np.append(across, faces.values[len(across) :])
    parents = np.repeat(sides[:, is_warped], warped.sizes - 2, axis=1)
    pieces = np.array([faces.values[corners], across[corners[:, ::-1]]])[parents >= 0]
    parents = parents[parents >= 0]
    draft.replace(parents, Ragged.from_table(pieces), parents)
    draft.note(f"split {some(len(warped), 'warped face')} into triangles")
    return True


def has_seams(draft: SolidDraft) -> bool:
    """Whether ``merge=True`` would change or refuse this mesh."""
    p, rim = draft.p, seams.find_rim(draft)
    merges = (seams.coincident_points(p, rim) != np.arange(p.shape[1])).any()
    return bool(merges or seams.facing_faces(p, rim).size)


def check_sizes(offsets: np.ndarray, shells: np.ndarray) -> None:
    """Refuse cells with too few or too many faces, and faces with too few or too many vertices."""
    counts, sizes = np.diff(shells), np.diff(offsets)
    if counts.min() < 4:
        raise MeshError(
            f"Cell {counts.argmin()} is open or flat: it has {some(counts.min(), 'face')}, and a "
            "polyhedron needs four. List all its faces, or remove it."
        )
    if counts.max() > _MOST_FACES:
        raise MeshError(
            f"Cell {counts.argmax()} has {counts.max()} faces, over {_MOST_FACES}. Split it."
        )
    most = input_checks.MAX_CELL_VERTICES
    if len(wrong := np.flatnonzero((sizes < 3) | (sizes > most))):
        raise MeshError(
            f"Cell {shells.searchsorted(wrong[0], 'right') - 1} has a face with {sizes[wrong[0]]} "
            f"vertices, but a face needs from 3 to {most}."
        )


def _drop_repeats(draft: SolidDraft) -> None:
    """Drop repeated corners and the faces that shrink to lines, as in a collapsed hexahedron."""
    faces = draft.faces
    repeats = faces.values == faces.values[faces.successors()]
    if repeats.any():
        draft.faces = faces.compress(~repeats)
        draft.note(
            f"dropped repeated vertices from {some(len(set(faces.owners()[repeats])), 'face')}"
        )
        none = np.empty(0, dtype=np.intp)
        draft.replace(np.flatnonzero(draft.faces.sizes < 3), faces.take(none), none)
        check_sizes(draft.faces.offsets, draft.shells)


def _checked_planes(
    draft: SolidDraft, faces: Ragged, owners: np.ndarray
) -> tuple[np.ndarray, Ragged]:
    """`in_planes`, for faces that must be simple polygons there."""
    local, polygons = in_planes(draft.p, faces)
    shapes = examine(local[:2], polygons)
    if len(faulty := np.flatnonzero(shapes.flat | shapes.tangled | shapes.has_speck)):
        fault = (
            "has a face that crosses itself, has no area, or has an edge of no length: that of "
            f"the vertices {faces[faulty[0]].tolist()}. List distinct vertices in order around it."
        )
        refuse(draft.p, draft.cells, owners[faulty], fault)
    return local, polygons


def _list_on_edges(draft: SolidDraft, rim: seams.Rim, share: float) -> None:
    if count := seams.list_on_edges(draft, *seams.hanging_nodes(draft.p, rim, share)):
        draft.note(f"listed {some(count, 'hanging node')} in the neighbouring faces", warn=True)


def _close_seams(draft: SolidDraft) -> None:
    earlier, rim = len(draft.warnings), seams.find_rim(draft)
    _checked_planes(draft, rim.faces, draft.owners[rim.numbers])
    while ((targets := seams.coincident_points(draft.p, rim)) < np.arange(len(targets))).any():
        draft.faces = Ragged(targets[draft.faces.values], draft.faces.offsets)
        count = len(targets) - len(draft.drop_unused_points())
        draft.note(f"merged {some(count, 'coincident point')}", warn=True)
        rim = seams.find_rim(draft)
    facing = seams.facing_faces(draft.p, rim)
    # The wider reach is for files of few digits. Whatever it fails to close is refused below.
    for share in (COINCIDENT, NARROW):
        if facing.size:
            _list_on_edges(draft, seams.find_rim(draft, rim.numbers[np.unique(facing)]), share)
            rim = seams.find_rim(draft)
            if count := seams.list_on_faces(draft, rim, seams.facing_faces(draft.p, rim)):
                draft.note(f"split {some(count, 'face')} to match smaller neighbours", warn=True)
                rim = seams.find_rim(draft)
            facing = seams.facing_faces(draft.p, rim)
    if facing.size:
        faces = rim.numbers[facing[:, 0]]
        one, other = sorted(draft.owners[faces])
        raise MeshError(
            f"Cells {one} and {other} touch near {draft.place_of(faces[1])} along faces that do "
            "not match. Join the volumes before meshing (BooleanFragments in gmsh); "
            f"{WAY_OUT}, as walls."
        )
    if len(draft.warnings) > earlier:
        orient(draft, *twin_corners(draft))  # the joined cells must still close
        draft.warnings.append(WAY_OUT)
