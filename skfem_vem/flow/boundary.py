"""Which condition holds on which facet."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..mesh import MeshPoly
from .inputs import named, real_sample

NONE, DIRICHLET, TRACTION, SLIP = range(4)
ARGUMENTS = {DIRICHLET: "dirichlet", TRACTION: "traction", SLIP: "slip"}


@dataclass(frozen=True)
class Condition:
    """One entry of ``dirichlet``, ``traction`` or ``slip``."""

    kind: int
    label: str
    facets: np.ndarray
    value: Any

    def at(self, x: np.ndarray) -> np.ndarray:
        """The data ``(2, ...)`` at points ``(2, ...)``."""
        return real_sample(self.value, x, (2,), self.label)


class Boundary:
    """The conditions in the user's order, each on facets of its own.

    Attributes
    ----------
    kinds
        ``(facet,)``.
    normals
        ``(2, facet)``, as long as the facet and out of its first cell.
    parts
        ``(cell,)``, the piece of fluid that a cell lies in. Walls inside the mesh separate pieces.
    """

    def __init__(self, mesh: MeshPoly, dirichlet: Any, traction: Any, slip: Any) -> None:
        self.mesh, self.is_outer = mesh, mesh.f2t[1] < 0
        entries = _entries(dirichlet, traction, slip)
        self.kinds = np.full(mesh.nfacets, NONE)
        owner = np.full(mesh.nfacets, -1)
        # The key ... takes what is left, wherever it stands.
        for i, (kind, key, _) in sorted(enumerate(entries), key=lambda entry: entry[1][1] is ...):
            facets = self._uncovered() if key is ... else self._claim(kind, key)
            self.kinds[facets], owner[facets] = kind, i
        self._require_cover()
        self.conditions = [
            Condition(kind, _label(kind, key), np.flatnonzero(owner == i), value)
            for i, (kind, key, value) in enumerate(entries)
        ]
        start, end = mesh.p[:, mesh._directed_facets].swapaxes(0, 1)
        self.normals = np.array([end[1] - start[1], start[0] - end[0]])
        joints = mesh.f2t[:, self.kinds == NONE]
        graph = coo_matrix((np.ones(joints.shape[1]), tuple(joints)), shape=(mesh.nelements,) * 2)
        self.nparts, self.parts = connected_components(graph, directed=False)

    def __getstate__(self) -> dict[str, Any]:
        """Without the user's functions, which may be lambdas."""
        return vars(self) | {"conditions": []}

    def of(self, kind: int) -> list[Condition]:
        """The conditions of one kind that have facets."""
        return [entry for entry in self.conditions if entry.kind == kind and len(entry.facets)]

    def _uncovered(self) -> np.ndarray:
        return np.flatnonzero(self.is_outer & (self.kinds == NONE))

    def _claim(self, kind: int, name: Any) -> np.ndarray:
        facets = np.asarray(named(self.mesh, "boundaries", name))
        clashes = set(self.kinds[facets]) - {NONE, kind}
        if clashes:
            raise ValueError(
                f"{name!r} is under {ARGUMENTS[kind]}, but some of its facets are also under "
                f"{ARGUMENTS[clashes.pop()]}. A facet takes one kind of condition."
            )
        if kind != DIRICHLET and not self.is_outer[facets].all():
            raise ValueError(
                f"{name!r} has facets inside the mesh, where {ARGUMENTS[kind]} has no meaning. "
                "Only dirichlet applies there; a slit (merge=False) takes any condition."
            )
        return facets

    def _require_cover(self) -> None:
        facets = self._uncovered()
        if not len(facets):
            return
        groups = self.mesh.boundaries or {}
        names = [name for name, members in groups.items() if np.isin(members, facets).any()]
        x, y = self.mesh.p[:, self.mesh.facets[:, facets[0]]].mean(axis=1)
        where = f"in {', '.join(map(repr, names))}" if names else "which have no name"
        raise ValueError(
            f"No boundary condition covers {len(facets)} boundary facets, {where}; one is at "
            f"({x:.6g}, {y:.6g}). List them under dirichlet, traction (0 is a free outflow) or "
            "slip, or add ...: 0 to dirichlet for no slip on all that is left."
        )


def _entries(dirichlet: Any, traction: Any, slip: Any) -> list[tuple[int, Any, Any]]:
    if not isinstance(traction, Mapping | None):
        raise TypeError('traction must be a dict by boundary name, such as {"outlet": 0}.')
    if isinstance(slip, Mapping) or not (slip is None or slip is ... or np.iterable(slip)):
        raise TypeError('slip must be a boundary name or a list of them, such as ["top"].')
    walls = [slip] if isinstance(slip, str) or slip is ... else [] if slip is None else list(slip)
    entries = [(TRACTION, key, value) for key, value in (traction or {}).items()]
    entries += [(SLIP, name, 0) for name in walls]
    takers = sum(key is ... for _, key, _ in entries)
    if not isinstance(dirichlet, Mapping):
        dirichlet = (
            {} if dirichlet is None and takers else {...: 0 if dirichlet is None else dirichlet}
        )
    if takers + (... in dirichlet) > 1:
        raise ValueError("Only one condition can take all that is left of the boundary (...).")
    return [(DIRICHLET, key, value) for key, value in dirichlet.items()] + entries


def _label(kind: int, key: Any) -> str:
    return ARGUMENTS[kind] + ("" if key is ... else f"[{key!r}]")
