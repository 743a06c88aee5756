"""The repairs and checks that every mesh goes through, in order."""

import numpy as np

from ...advice import warn
from ...io import MeshData, MeshError
from ..geometry import describe, polygon_batches
from ..ragged import Ragged
from ..topology import Topology, clusters
from . import input_checks
from .cell_checks import Shapes, check_shapes, examine, resolution
from .editing import Draft, Notes
from .flattening import flatten
from .overlap import check_overlap, check_sides
from .seams import COINCIDENT, NARROW, Rim, coincident_points, facing_edges, find_rim, hanging_nodes

#: A saved mesh has this point data if loading would otherwise close a slit in it.
KEEP_OPEN = "skfem_vem:keep_open"
WAY_OUT = "merge=False leaves slits and seams open"


def repaired(data: MeshData, merge: bool) -> Draft:
    """A sound mesh from ``data``, or MeshError. The arrays of ``data`` are left alone."""
    return mended(checked_draft(data), merge)


def mended(draft: Draft, merge: bool) -> Draft:
    """The draft, repaired and checked, or MeshError."""
    keep_open = draft.point_data.pop(KEEP_OPEN, None) is not None
    if count := draft.drop_repeats():
        draft.note(f"dropped repeated vertices from {some(count, 'cell')}")
    _drop_unused_points(draft)
    if len(draft.p) == 3:
        input_checks.check_sizes(draft.cells)
        draft.p, note = flatten(draft.p)
        if note:
            draft.note(note)
    clockwise = np.flatnonzero(_mend_shapes(draft).clockwise)
    if len(clockwise):
        draft.reverse(clockwise)
        draft.note(f"reversed the orientation of {some(len(clockwise), 'clockwise cell')}")
    check_sides(draft.p, draft.cells, draft.topology)
    if merge and not keep_open:
        _close_seams(draft)
    check_overlap(draft.p, draft.cells, draft.topology, COINCIDENT)
    return draft


def kept_names(draft: Draft, joins: tuple[np.ndarray, ...]) -> dict[str, np.ndarray]:
    """The facets of each boundary, less the named edges that belong to no cell."""
    named, strays = draft.named_facets(joins)
    for name, count in strays.items():
        if count:
            edges = some(count, "edge")
            draft.note(f"dropped {edges} of the boundary {name!r} that no cell has", warn=True)
            if not len(named[name]):
                del named[name]
    return named


def has_seams(p: np.ndarray, cells: Ragged, topology: Topology) -> bool:
    """Whether ``merge=True`` would change this mesh or warn about it."""
    rim = find_rim(p, cells, topology)
    merges = (coincident_points(p, rim) != np.arange(p.shape[1])).any()
    return bool(merges or facing_edges(p, rim).size)


def warn_of(draft: Notes, source: str) -> None:
    """Warn of the repairs that changed connectivity."""
    if draft.warnings:
        warn(f"{source}: {'; '.join(draft.warnings)}.", UserWarning)


def some(count: int, noun: str) -> str:
    """A count with its noun."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def checked_draft(data: MeshData) -> Draft:
    """A draft with its own points and cells, whose shapes and indices are right."""
    p = input_checks.checked_points(data.points)
    npoints = p.shape[1]
    cells = input_checks.checked_cells(data, npoints)
    input_checks.check_coordinates(p, cells)
    boundaries = input_checks.checked_sets(data.boundaries, npoints, "point")
    return Draft(
        p,
        cells,
        {name: pairs.reshape(2, -1) for name, pairs in boundaries.items()},
        input_checks.checked_sets(data.subdomains, len(cells), "cell"),
        input_checks.checked_arrays(data.point_data, npoints, "point"),
        input_checks.checked_arrays(data.cell_data, len(cells), "cell"),
        data.frame,
    )


def _drop_unused_points(draft: Draft) -> None:
    if count := draft.p.shape[1] - len(draft.drop_unused_points()):
        draft.note(f"dropped {some(count, 'unused point')}")


def _merge(draft: Draft, targets: np.ndarray) -> int:
    """Merge points, and count those that go."""
    count = int((targets != np.arange(len(targets))).sum())
    if count:
        draft.merge_points(targets)
        draft.drop_unused_points()
    return count


def _mend_shapes(draft: Draft) -> Shapes:
    """Collapse the edges that are too short to have a direction, and check every cell."""
    total = 0
    while True:
        input_checks.check_sizes(draft.cells)
        shapes = examine(draft.p, draft.cells)
        count = _merge(draft, _collapse_targets(draft, shapes))
        if not count:
            break
        total += count
    check_shapes(draft.p, draft.cells, shapes)
    if total:
        draft.note(f"collapsed {some(total, 'edge')} of nearly zero length", warn=True)
    return shapes


def _collapse_targets(draft: Draft, shapes: Shapes) -> np.ndarray:
    """Join the ends of specks, and of tiny edges in tangled cells, which meshers leave twisted."""
    suspects = np.flatnonzero(shapes.has_speck | shapes.tangled)
    if not len(suspects):
        return np.arange(draft.p.shape[1])
    cells = draft.cells.take(suspects)
    limits = np.empty(len(cells))
    for rows, x in polygon_batches(draft.p, cells):
        twisted = COINCIDENT * np.ptp(x, axis=1).min(axis=0) * shapes.tangled[suspects[rows]]
        limits[rows] = np.maximum(2 * resolution(x), twisted)
    edges = np.array([cells.values, cells.values[cells.successors()]])
    lengths = np.hypot(*(draft.p[:, edges[1]] - draft.p[:, edges[0]]))
    return clusters(draft.p.shape[1], edges[:, lengths <= limits[cells.owners()]])


def _close_seams(draft: Draft) -> None:
    earlier = len(draft.warnings)
    rim = find_rim(draft.p, draft.cells, draft.topology)
    if merged := _merge(draft, coincident_points(draft.p, rim)):
        draft.note(f"merged {some(merged, 'coincident point')}", warn=True)
        rim = _recheck(draft)
    # In a heap of overlapping cells every edge is near every other, so refuse that first.
    check_overlap(draft.p, draft.cells, draft.topology, 2 * NARROW)
    facing = facing_edges(draft.p, rim)
    corners, vertices = hanging_nodes(draft.p, rim, facing)
    if len(corners):
        draft.insert_vertices(corners, vertices)
        nodes = some(len(np.unique(vertices)), "hanging node")
        draft.note(f"listed {nodes} in the neighbouring cells", warn=True)
        rim = _recheck(draft)
        facing = facing_edges(draft.p, rim)
    if facing.size:
        place = describe(draft.p[:, rim.edges[:, facing[0, 0]]].mean(axis=1))
        draft.warnings.append(
            f"a very narrow gap near {place} stays open and counts as boundary; to close it, "
            "give the points on its two sides the same coordinates"
        )
    if len(draft.warnings) > earlier:
        draft.warnings.append(WAY_OUT)


def _recheck(draft: Draft) -> Rim:
    """Check cells that have been joined, and find the boundary that is left."""
    try:
        _mend_shapes(draft)
        check_sides(draft.p, draft.cells, draft.topology)
    except MeshError as error:
        raise MeshError(f"{error} This showed after closing seams; {WAY_OUT}.") from None
    return find_rim(draft.p, draft.cells, draft.topology)
