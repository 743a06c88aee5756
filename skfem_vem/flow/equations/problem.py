"""A flow problem as the user poses it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Literal, cast

import skfem

from ...mesh import MeshPoly, MeshPoly3D
from ..conditions.boundary import DIRICHLET, PRESSURE, SLIP, TRACTION, Entry
from ..conditions.user_data import ByName, Data, at_time, positive

Walls = str | EllipsisType | Iterable[str] | None
Stress = Literal["gradient", "symmetric"]
DATA = "viscosity", "body_force", "dirichlet", "traction", "pressure", "reaction"


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The arguments that all the flow functions share; ``solve_stokes`` describes them."""

    mesh: MeshPoly | MeshPoly3D | skfem.Mesh
    element: int | skfem.Element = 2
    pressure_degree: int | None = None
    viscosity: Data | ByName = 1.0
    body_force: Data | ByName | None = None
    dirichlet: Data | ByName | None = None
    traction: ByName | None = None
    pressure: ByName | None = None
    slip: Walls = ()
    reaction: Data | ByName = 0.0
    stress: Stress | None = None
    load_degree: int | None = None
    pressure_robust: bool = False
    density: float = 1.0
    convection: bool = False
    #: Of an unsteady run, and the time that the data stands for.
    start_time: float | None = None
    time: float | None = None

    def __post_init__(self) -> None:
        if self.stress not in (None, "gradient", "symmetric"):
            raise ValueError(f"stress must be 'gradient' or 'symmetric', not {self.stress!r}.")
        for name, given in ("traction", self.traction), ("pressure", self.pressure):
            if not isinstance(given, Mapping | None):
                raise TypeError(f'{name} must be a dict by boundary name, such as {{"outlet": 0}}.')
        object.__setattr__(self, "density", positive("density", self.density))
        if isinstance(self.slip, str | EllipsisType):
            walls = [self.slip]
        elif isinstance(self.slip, Iterable | None) and not isinstance(self.slip, Mapping):
            walls = [] if self.slip is None else list(self.slip)
        else:
            raise TypeError('slip must be a boundary name or a list of them, such as ["top"].')
        object.__setattr__(self, "slip", walls)

    def at(self, time: float) -> "Problem":
        """The problem with its data as it is at one time."""
        data = {name: at_time(getattr(self, name), time) for name in DATA}
        return replace(self, time=time, **data)

    def boundary_entries(self) -> list[Entry]:
        """The boundary conditions, ``dirichlet`` first, with its default filled in."""
        entries = [Entry(TRACTION, *item) for item in (self.traction or {}).items()]
        entries += [Entry(PRESSURE, *item) for item in (self.pressure or {}).items()]
        entries += [Entry(SLIP, name, 0) for name in cast(list, self.slip)]
        takers = sum(entry.key is ... for entry in entries)
        given: Mapping
        if isinstance(self.dirichlet, Mapping):
            given = self.dirichlet
        elif self.dirichlet is None:
            given = {} if takers else {...: 0}
        else:
            given = {...: self.dirichlet}
        if takers + (... in given) > 1:
            raise ValueError("Only one condition can take all that is left of the boundary (...).")
        return [Entry(DIRICHLET, *item) for item in given.items()] + entries
