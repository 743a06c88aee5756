"""A flow problem's arguments, checked and turned into spaces, materials and constraints."""

from dataclasses import fields
from typing import Any

import numpy as np
import skfem

from ..assembly import Basis, ElementPolyDG, ElementVectorVEM, ElementVEM
from ..assembly.spaces.batches import Batch
from ..assembly.virtual_basis import as_polygonal
from ..local.method import Method, checked_degree
from .boundary import NONE, Boundary
from .constraints import Constraints
from .materials import Material
from .team import Team
from .wellposed import is_unstable, require_determined


class Problem:
    """Everything but the matrices. See ``solve_stokes`` for the arguments.

    ``velocity_basis`` and ``pressure_basis`` cover the mesh; ``batches`` only the team
    member's own cells.
    """

    def __init__(
        self,
        team: Team,
        mesh: Any,
        element: Any,
        pressure_degree: int | None,
        viscosity: Any,
        body_force: Any,
        dirichlet: Any,
        traction: Any,
        slip: Any,
        reaction: Any,
        stress: str | None,
        load_degree: int | None,
        pressure_robust: bool,
    ) -> None:
        self.team, self.mesh = team, as_polygonal(mesh)
        self.method = _method(element)
        self.k = k = self.method.k
        self.pressure_degree = _pressure_degree(pressure_degree, k, pressure_robust)
        self.load_degree = _load_degree(load_degree, self.method, pressure_robust)
        if stress not in (None, "gradient", "symmetric"):
            raise ValueError(f"stress must be 'gradient' or 'symmetric', not {stress!r}.")
        self.is_symmetric, self.is_robust = stress == "symmetric", bool(pressure_robust)
        self.body_force, self.stress_is_default = body_force, stress is None
        self.viscosity = Material(self.mesh, viscosity, "viscosity")
        self.reaction = Material(self.mesh, reaction, "reaction", may_vanish=True)
        self.boundary = Boundary(self.mesh, dirichlet, traction, slip)
        self.is_unstable = is_unstable(self.mesh, k)

        options = {field.name: getattr(self.method, field.name) for field in fields(Method)}
        self.velocity_basis = Basis(mesh, ElementVectorVEM(**options))
        self.pressure_basis = self.velocity_basis.with_element(ElementPolyDG(self.pressure_degree))
        own = team.own_cells(self.mesh)
        self.own = self.velocity_basis if own is None else self.velocity_basis.with_elements(own)
        self.cells = self.own._cells
        self.scalar = self.own.with_element(self.own.elem.elem)
        self.scalar._batches = self.batches  # so that the projectors are computed once

        self.constraints = Constraints(self.boundary, self.scalar.dofs, self.method)
        summary = self.viscosity.summary(self.batches, 2 * k, team)
        self.mean_viscosity, self.viscosity_range = summary[0], summary[1:]
        self.mean_reaction = self.reaction.summary(self.batches, 2 * k, team)[0]
        corners = self.constraints.corners
        require_determined(self.boundary, corners, self.mean_reaction, self.is_symmetric)

    def __getstate__(self) -> dict[str, Any]:
        """Without the user's functions, which may be lambdas."""
        return vars(self) | dict.fromkeys(["body_force", "viscosity", "reaction"])

    def pressure_may_jump(self) -> np.ndarray:
        """``(facet,)``: at walls, and where the viscosity changes by far more than within cells."""
        sides, spread = self.mesh.f2t, np.ptp(self.viscosity_range, axis=0)
        viscosity = self.mean_viscosity[sides]
        allowed = 3 * spread[sides].sum(axis=0) + 0.01 * viscosity.min(axis=0)
        return (self.boundary.kinds != NONE) | (np.ptp(viscosity, axis=0) > allowed)

    @property
    def batches(self) -> list[Batch]:
        return self.own._batches

    @property
    def is_poor_for_darcy(self) -> bool:
        """Whether the reaction rules some cells, and the load or pressure is too coarse for it."""
        is_coarse = self.pressure_degree == 0 or self.method.space == "regular"
        is_ruled = self.mean_reaction * self.mesh.areas > 10 * self.mean_viscosity
        return is_coarse and not self.is_robust and bool(is_ruled.any())

    def velocity_dofs(self, batch: Batch) -> np.ndarray:
        """``(cell, component, dof)``."""
        scalar = self.scalar.dofs.on_cells(self.scalar.dofs.components[0], batch.cells)
        return 2 * scalar[:, None] + np.arange(2, dtype=scalar.dtype)[:, None]

    def pressure_dofs(self, batch: Batch) -> np.ndarray:
        """``(cell, polynomial)``."""
        return self.pressure_basis.interior_dofs[:, batch.cells].T

    def pressure_means(self, integrals: np.ndarray) -> np.ndarray:
        """From a pressure's integral over each cell to the mean of the cell's closed part.

        That is zero in an open part, where a traction fixes the pressure.
        """
        parts = self.boundary.parts
        means = np.bincount(parts, integrals) / np.bincount(parts, self.mesh.areas)
        return (means * self.constraints.is_closed)[parts]

    def with_zero_means(self, p: np.ndarray) -> np.ndarray:
        """A pressure, less its mean on each closed part."""
        shifted, first = p.copy(), self.pressure_basis.interior_dofs[0]
        shifted[first] -= self.pressure_means(p[first] * self.mesh.areas)
        return shifted


def _method(element: Any) -> Method:
    if isinstance(element, skfem.ElementVector) and element.dim == 2:
        element = element.elem
    if isinstance(element, ElementVEM):
        return element._method
    if isinstance(element, skfem.Element):
        raise TypeError(
            f"element must be an order or an ElementVectorVEM, not {type(element).__name__}."
        )
    return Method(element)


def _pressure_degree(degree: int | None, k: int, robust: bool) -> int:
    degree = k - 1 if degree is None else checked_degree("pressure_degree", degree, 0)
    if degree >= k:
        raise ValueError(
            f"pressure_degree must be below the order k = {k}, not {degree}: the pair would "
            f"be unstable. The default is k - 1 = {k - 1}."
        )
    if robust and degree < k - 1:
        raise ValueError(
            f"pressure_robust needs the full pressure_degree, {k - 1}, not {degree}: with less, "
            "the velocity is not divergence-free."
        )
    return degree


def _load_degree(degree: int | None, method: Method, robust: bool) -> int:
    least = max(0, method.k - 2)
    allowed = list(range(least, (method.k if method.space == "enhanced" else least) + 1))
    if degree is None:
        return allowed[-1]
    if robust:
        raise ValueError("pressure_robust replaces the projected load: leave load_degree out.")
    if checked_degree("load_degree", degree, 0) not in allowed:
        raise ValueError(
            f"load_degree must be in {allowed} in the {method.space} space at k = {method.k}, "
            f"not {degree}."
        )
    return int(degree)
