"""The result of a flow solve."""

from collections.abc import Callable
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..conditions.boundary import NONE
from ..conditions.user_data import named
from ..equations.system import StokesSystem
from . import doubts, files, forces, indicators, norms, plots
from .fields import Fields
from .stream import StreamFunction


class Flow:
    """A velocity and a pressure, as the solvers return them.

    Attributes
    ----------
    u, p
        The DOF vectors.
    velocity_basis, pressure_basis
        Their bases, for use with scikit-fem's forms.
    """

    def __init__(
        self,
        system: StokesSystem,
        u: np.ndarray,
        p: np.ndarray,
        convection: np.ndarray | None = None,
    ) -> None:
        model, self._spaces = system.model, system.model.spaces
        self.u, self.p, self._fields = u, p, Fields(model, u, p)
        self.velocity_basis, self.pressure_basis = system.velocity_basis, system.pressure_basis
        self._indicators: Callable[[], np.ndarray] = partial(
            indicators.error_indicators, model, self._fields, convection is not None
        )
        viscous = system.viscous_forces(u)
        reactions = viscous + self._spaces.team.sum(system.B.T @ p) - system.body_load
        # Now, while the user's functions still give what was solved with.
        self._forces = forces.facet_forces(
            model, self._fields, reactions + (0 if convection is None else convection)
        )
        with np.errstate(over="ignore", invalid="ignore"):
            energy = u @ viscous
        doubts.warn_of_solution(model, self._fields, energy)

    def __getstate__(self) -> dict[str, object]:
        # Only the indicators need the user's functions, which may be lambdas.
        return vars(self) | {"_indicators": self.error_indicators().copy}

    def __repr__(self) -> str:
        return (
            f"<Flow on {self._spaces.mesh.nelements} cells, k = {self._spaces.k}: "
            f"{len(self.u)} velocity and {len(self.p)} pressure DOFs>"
        )

    def velocity(self, x: ArrayLike) -> np.ndarray:
        """Π⁰u, ``(2, ...)``, at points ``(2, ...)``."""
        return self._fields.piecewise(self._fields.velocity)(x)

    def pressure(self, x: ArrayLike, *, smooth: bool = False) -> np.ndarray:
        """p, ``(...)``, at points ``(2, ...)``. On an edge it has two values; this is one.

        ``smooth`` gives its projection onto continuous elements, which is far more accurate on
        triangles. That still jumps at thin walls and where the viscosity does.
        """
        field = self._fields.smooth_pressure if smooth else self._fields.pressure
        return self._fields.piecewise(field)(x)

    @cached_property
    def _stream(self) -> StreamFunction:
        return StreamFunction(self._fields)

    def stream_function(self, x: ArrayLike) -> np.ndarray:
        """ψ, ``(...)``, with u = (∂ψ/∂y, −∂ψ/∂x); it is zero at the leftmost, lowest vertex."""
        if self._stream.jump:
            raise ValueError(
                f"This flow has no stream function: a net flux of {self._stream.jump:.6g} passes "
                "through the boundary of a hole. Use velocity(x), or plot() for the streamlines."
            )
        return self._stream.values(x)

    def divergence_norm(self) -> float:
        """‖Π⁰ₖ₋₁ div u‖ in L². It is round-off, unless ``pressure_degree`` is below k − 1."""
        with self._spaces.team.together():
            square = np.zeros(1)
            for batch in self._spaces.batches:
                square += (self._fields.divergence(batch) ** 2).sum(axis=1) @ batch.polygons.areas
            return float(np.sqrt(self._spaces.team.sum(square)[0]))

    def flux(self, name: str) -> float:
        """∫ u·n over a named boundary, outward; inside the mesh, along the curve's normal."""
        facets = named(self._spaces.mesh, "boundaries", name)
        signs = forces.directions(self._fields.boundary, facets, name)
        return float(signs @ forces.facet_fluxes(self._fields)[facets])

    def force(self, name: str) -> np.ndarray:
        """The force of the fluid on a named boundary, ``(2,)``: −∫ T n for the chosen stress T."""
        facets = named(self._spaces.mesh, "boundaries", name)
        if (self._fields.boundary.kinds[facets] == NONE).any():
            raise ValueError(
                f"{name!r} lies inside the fluid, where there is no wall to push on. "
                "Put it under dirichlet to make it one."
            )
        return self._forces[:, facets].sum(axis=1)

    def errors(self, exact: norms.Exact, *, smooth: bool = False) -> norms.Errors:
        """The relative errors ``velocity_h1``, ``velocity_l2`` and ``pressure_l2``.

        ``exact`` has the functions ``velocity``, ``velocity_grad`` (``[i, j]`` = ∂uᵢ/∂xⱼ) and
        ``pressure``. The velocity is compared as Π⁰ₖu, and the pressure of a closed domain up to a
        constant. Where the exact norm is zero, the error is absolute. ``smooth`` is as in
        :meth:`pressure`.
        """
        with self._spaces.team.together():
            return norms.errors(self._fields, exact, smooth)

    def error_indicators(self) -> np.ndarray:
        """The squared residual error indicator of each cell, for ``skfem.adaptive_theta``."""
        return self._indicators()

    def save(self, path: str | PathLike, *, subdivide: int = 0) -> None:
        """Write ``velocity``, ``pressure``, ``smooth_pressure`` and ``vorticity`` to a VTU file.

        By default the file has the polygons, the velocity at their vertices and the others as
        cell means. With ``subdivide`` ≥ 1 it has their triangles, refined that many times, and all
        four at the points, which shows the high order.
        """
        with self._spaces.team.together():
            if self._spaces.team.rank == 0:
                files.save(self._fields, path, subdivide)

    def plot(
        self,
        field: str = "speed",
        *,
        streamlines: bool = True,
        ax: Any = None,
        colorbar: bool = True,
        cmap: Any = None,
        vmin: float | None = None,
        vmax: float | None = None,
    ) -> Any:
        """Colour the ``"speed"``, ``"pressure"`` or ``"vorticity"``; returns the axis."""
        if not isinstance(field, str) or field not in plots.FIELDS:
            raise ValueError(f"field must be one of {plots.FIELDS}, not {field!r}.")
        given = {
            "colorbar": field if colorbar is True else colorbar,
            "cmap": cmap,
            "vmin": vmin,
            "vmax": vmax,
        }
        options = {name: value for name, value in given.items() if value is not None}
        stream = self._stream if streamlines and not self._fields.is_at_rest() else None
        return plots.plot(self._fields, field, stream, ax, options)
