"""Which condition holds on which facet."""

from dataclasses import dataclass
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from ...assembly.spaces.incidence import PolyMesh
from ...mesh.adjacency import Adjacency
from ...mesh.topology import components
from .user_data import Data, Names, named, real_sample

NONE, DIRICHLET, TRACTION, PRESSURE, SLIP = range(5)
ARGUMENTS = {DIRICHLET: "dirichlet", TRACTION: "traction", PRESSURE: "pressure", SLIP: "slip"}


class Entry(NamedTuple):
    """One entry of ``dirichlet``, ``traction``, ``pressure`` or ``slip``, as the user gave it."""

    kind: int
    key: Names | EllipsisType
    value: Data


@dataclass(frozen=True)
class Condition:
    """An entry with its facets."""

    kind: int
    label: str
    facets: np.ndarray
    value: Data

    def at(self, x: np.ndarray) -> np.ndarray:
        """The data ``(axis, ...)`` at points ``(axis, ...)``."""
        return real_sample(self.value, x, (len(x),), self.label)

    def traction(self, x: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """T n, or for a pressure its normal part, given unit ``normals``."""
        if self.kind == PRESSURE:
            return -real_sample(self.value, x, (), self.label) * normals
        return self.at(x)


class Boundary:
    """The kind of condition on each facet. The values are kept apart, as they may change.

    Attributes
    ----------
    kinds
        ``(facet,)``.
    sides
        The cells at each facet, and its normal.
    parts
        ``(cell,)``, the piece of fluid that a cell lies in. Walls inside the mesh separate pieces.
    """

    def __init__(self, mesh: PolyMesh, entries: list[Entry]) -> None:
        self.mesh, self.sides = mesh, Adjacency(mesh)
        self.normals, self.sizes = self.sides.normals, self.sides.sizes
        self.is_outer = self.sides.cells[1] < 0
        self.kinds = np.full(mesh.nfacets, NONE)
        owner = np.full(mesh.nfacets, -1)
        # The key ... takes what is left, wherever it stands.
        for i, (kind, key, _) in sorted(enumerate(entries), key=lambda entry: entry[1].key is ...):
            facets = self._uncovered() if key is ... else self._claim(kind, key)
            self.kinds[facets], owner[facets] = kind, i
        self._require_cover()
        self._keys = [entry[:2] for entry in entries]
        self._facets = [np.flatnonzero(owner == i) for i in range(len(entries))]
        self.parts = components(mesh.nelements, *self.sides.cells[:, self.kinds == NONE])
        self.nparts = int(self.parts.max()) + 1

    def conditions(self, entries: list[Entry]) -> list[Condition]:
        """Those of the entries that are left with any facets."""
        if [entry[:2] for entry in entries] != self._keys:
            raise ValueError(
                "The boundaries' names have changed during the run; only their values may. Start a "
                "new run, with initial=flow."
            )
        return [
            Condition(kind, ARGUMENTS[kind] + ("" if key is ... else f"[{key!r}]"), facets, value)
            for (kind, key, value), facets in zip(entries, self._facets, strict=True)
            if len(facets)
        ]

    def _uncovered(self) -> np.ndarray:
        return np.flatnonzero(self.is_outer & (self.kinds == NONE))

    def _claim(self, kind: int, name: object) -> np.ndarray:
        facets = np.asarray(named(self.mesh, "boundaries", name))
        clashes = set(self.kinds[facets]) - {NONE, kind}
        if clashes:
            raise ValueError(
                f"{name!r} is under {ARGUMENTS[kind]}, but some of its facets are also under "
                f"{ARGUMENTS[clashes.pop()]}. A facet takes one kind of condition."
            )
        if (self.sides.partner[facets] >= 0).any():
            raise ValueError(
                f"{name!r} is periodic, so it takes no condition. Leave it out of "
                f"{ARGUMENTS[kind]}; a body_force can stand for a pressure drop across the period."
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
        point = ", ".join(f"{x:.6g}" for x in self.sides.midpoints[:, facets[0]])
        where = f"in {', '.join(map(repr, names))}" if names else "which have no name"
        raise ValueError(
            f"No boundary condition covers {len(facets)} boundary facets, {where}; one is at "
            f"({point}). List them under dirichlet, traction (0 is a free outflow), "
            "pressure or slip, or add ...: 0 to dirichlet for no slip on all that is left."
        )
