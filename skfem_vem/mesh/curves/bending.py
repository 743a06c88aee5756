"""Bending edges: along a file's higher-order cells, onto a given curve, or into a smooth one."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...io import MeshData, MeshError
from ...io.curved_edges import curved_paths
from ..arrays import MeshBase
from ..geometry import describe, round_off, turning_angles
from ..ragged import Ragged
from ..repair.editing import Draft
from ..repair.steps import checked_draft, mended
from ..selection import Selection
from ..topology import edge_keys, find_keys
from .arcs import NODES, PIECES, Arcs, bend, bulges, points_on
from .smoothing import end_angles, points_between

#: From points ``(2, point)`` near a curve to points on it.
Projection: TypeAlias = Callable[[np.ndarray], ArrayLike]

# Short edges become one arc until they have turned by this much.
_WIDEST_TURN = np.radians(29)


def drafted(data: MeshData, merge: bool, curved: bool) -> Draft:
    """A sound mesh; if ``curved``, with arcs for the curved edges of higher-order cells."""
    draft = checked_draft(data)
    found = curved_paths(data) if curved else []
    for paths, _ in found:
        facets = find_keys(edge_keys(*draft.topology.facets), edge_keys(*paths[[0, -1]]))
        paths = paths[:, facets >= 0]
        given, x = np.linspace(0, 1, len(paths)), draft.p[:, paths.T]
        shapes = np.linalg.solve(np.vander(given).T, np.vander(NODES, len(given)).T)
        nodes = x[..., :1] + (x - x[..., :1]) @ shapes
        nodes[..., [0, -1]] = x[..., [0, -1]]
        bend(draft, Ragged.from_sizes(paths[[0, -1]].T.ravel(), np.full(x.shape[1], 2)), nodes)
    return _checked(draft, merge) if found else mended(draft, merge)


def bent(mesh: MeshBase, name: Selection, onto: Projection | None) -> Draft:
    """The mesh with the named facets bent ``onto`` a curve, or into a smooth one."""
    is_chosen, draft = _chosen(mesh, name), checked_draft(mesh._to_data())
    if onto is None:
        is_chosen[Arcs(mesh).facets] = False
    owners, facets = mesh.cells.owners(), mesh._corner_facets
    corners = np.flatnonzero(is_chosen[facets] & (mesh.f2t[0, facets] == owners))
    edges = mesh.cells.values[[corners, mesh.cells.successors()[corners]]]
    if not len(corners):
        return mended(draft, merge=False)
    if onto is None:
        angles = np.zeros((2, len(facets)))
        angles[:, corners] = end_angles(mesh, edges)
        corners = corners[angles[:, corners].any(axis=0)]
    else:
        vertices = np.unique(edges)
        x = _projected(onto, mesh.p[:, vertices])
        moves = np.hypot(*(x - mesh.p[:, vertices])) > round_off(mesh.p)
        draft.p[:, vertices[moves]] = x[:, moves]

    runs = _runs(mesh, draft.p, corners)
    heads = mesh.cells.successors()[runs.values]
    x = draft.p[:, mesh.cells.values[[runs.values, heads]]]
    at, t = _spaced(x, runs.offsets)
    if onto is None:
        nodes = points_between(x[..., at], angles[:, runs.values[at]], t)
    else:
        nodes = _evened(onto, _projected(onto, x[:, 0, at] + t * (x[:, 1, at] - x[:, 0, at])))
    nodes[..., 0], nodes[..., -1] = x[:, 0, runs.offsets[:-1]], x[:, 1, runs.offsets[1:] - 1]
    if len(runs):
        passed = np.insert(runs.values, runs.offsets[1:], heads[runs.offsets[1:] - 1])
        paths = Ragged.from_sizes(mesh.cells.values[passed], runs.sizes + 1)
        rows = np.flatnonzero(bulges(nodes))
        bend(draft, paths.take(rows), nodes[:, rows])
    return _checked(draft, merge=False)


def _chosen(mesh: MeshBase, name: Selection) -> np.ndarray:
    """A mask of the facets to bend. A subdomain stands for its rim inside the mesh."""
    is_chosen = np.zeros(mesh.nfacets, dtype=bool)
    if isinstance(name, str) and name in {*(mesh.subdomains or ())} - {*(mesh.boundaries or ())}:
        is_chosen[mesh.facets_around(name)] = True
        is_chosen &= mesh.f2t[1] >= 0
    else:
        is_chosen[mesh._select_on_outline(name)] = True
    if not is_chosen.any():
        raise ValueError("There is nothing to curve: the selection has no facets.")
    if (mesh._partner[is_chosen] >= 0).any():
        raise MeshError("A periodic side cannot be curved. Call curved before with_periodic.")
    return is_chosen


def _runs(mesh: MeshBase, p: np.ndarray, corners: np.ndarray) -> Ragged:
    """The corners whose edges make each arc: none spans a junction, a name's end or a corner."""
    cells, following = mesh.cells, mesh.cells.successors()
    is_chosen = np.bincount(corners, minlength=len(following)) > 0
    is_end = np.bincount(mesh.facets.ravel()) != 2
    for facets in (mesh.boundaries or {}).values():
        is_end |= np.bincount(mesh.facets[:, facets].ravel(), minlength=len(is_end)) == 1
    starts = is_end[cells.values] | ~is_chosen
    starts[following[~is_chosen]] = True
    runs = cells.runs(starts)
    runs = runs.take(np.flatnonzero(is_chosen[runs.values[runs.offsets[:-1]]]))
    turned = np.abs(turning_angles(p, cells)[runs.values]).cumsum()
    first = runs.offsets[runs.owners()]
    is_first = first == np.arange(len(first))
    is_first |= np.diff((turned - turned[first]) // _WIDEST_TURN, prepend=0) > 0
    steps = np.arange(len(first)) - np.flatnonzero(is_first)[is_first.cumsum() - 1]
    return Ragged(runs.values, np.append(np.flatnonzero(steps % PIECES == 0), len(steps)))


def _spaced(x: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edge and the fraction of each node ``(run, node)`` along runs of edges ``x``."""
    lengths = np.hypot(*(x[:, 1] - x[:, 0]))
    if not lengths.all():
        raise MeshError("onto takes a whole edge to one point. It must give the nearest point.")
    runs = Ragged(lengths, offsets).owners()
    shares = lengths / np.bincount(runs, lengths)[runs]
    starts = shares.cumsum() - shares
    wanted = starts[offsets[:-1], None] + NODES
    at = (starts.searchsorted(wanted) - 1).clip(offsets[:-1, None], offsets[1:, None] - 1)
    return at, (wanted - starts[at]) / shares[at]


def _evened(onto: Projection, nodes: np.ndarray) -> np.ndarray:
    """Nodes of the same curves, spaced by the length along them."""
    count, t = nodes.shape[1], np.linspace(0, 1, 4 * PIECES + 1)
    x = points_on(nodes, t)
    edges = np.stack([x[..., :-1], x[..., 1:]], axis=1).reshape(2, 2, -1)
    at, fractions = _spaced(edges, np.arange(count + 1) * (len(t) - 1))
    return _projected(onto, points_on(nodes, t[at % (len(t) - 1)] + t[1] * fractions))


def _projected(onto: Projection, x: np.ndarray) -> np.ndarray:
    """``onto`` at points ``(2, ...)``, checked."""
    points = x.reshape(2, -1)
    if not callable(onto):
        raise TypeError(f"onto must be a function from points to the curve, not {onto!r}.")
    found = np.array(onto(points.copy()), dtype=float)
    if found.shape != points.shape:
        raise ValueError(
            f"onto must return points of the shape that it gets, {points.shape}, not "
            f"{found.shape}. For the unit circle it is lambda x: x / np.hypot(*x)."
        )
    if not (is_finite := np.isfinite(found).all(axis=0)).all():
        raise ValueError(f"onto is NaN or infinite at {describe(points[:, is_finite.argmin()])}.")
    return found.reshape(x.shape)


def _checked(draft: Draft, merge: bool) -> Draft:
    try:
        return mended(draft, merge)
    except MeshError as error:
        cause = str(error).split(". ")[0]
        raise MeshError(
            f"With its edges curved, the mesh is tangled. {cause}. A wall must not bulge through "
            "the cell beside it, as it can in a thin boundary layer: use shorter cells along the "
            "wall, or curve the layers' inner edges too (in gmsh, Mesh.HighOrderOptimize = 2)."
        ) from None
