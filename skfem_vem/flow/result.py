"""The result of a flow solve."""

from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from . import doubts, indicators, norms, output, surface
from .boundary import NONE
from .inputs import named
from .state import State
from .stream import StreamFunction
from .system import StokesSystem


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
        self, system: StokesSystem, u: np.ndarray, p: np.ndarray, convection: Any = None
    ) -> None:
        p = system._absolute(p)
        self.u, self.p = u, p
        self.velocity_basis, self.pressure_basis = system.velocity_basis, system.pressure_basis
        self._problem, self._state = system._problem, State(system._problem, u, p)
        self._convective = convection is not None
        reactions = system._wall_forces(u, p) + (convection if self._convective else 0)
        # Now, while the user's functions still give what was solved with.
        self._forces = surface.facet_forces(self._state, reactions)
        with np.errstate(over="ignore", invalid="ignore"):
            energy = self._problem.team.sum(np.array([u @ system._viscous_forces(u)]))[0]
        doubts.warn_of_solution(self._state, energy)
        self._indicators: np.ndarray | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_indicators": self.error_indicators()}

    def __repr__(self) -> str:
        return (
            f"<Flow on {self._problem.mesh.nelements} cells, k = {self._problem.k}: "
            f"{len(self.u)} velocity and {len(self.p)} pressure DOFs>"
        )

    def velocity(self, x: Any) -> np.ndarray:
        """Π⁰u, ``(2, ...)``, at points ``(2, ...)``."""
        return self._state.piecewise("velocity")(x)

    def pressure(self, x: Any, *, smooth: bool = False) -> np.ndarray:
        """p, ``(...)``, at points ``(2, ...)``. On an edge it has two values; this is one.

        ``smooth`` gives its projection onto continuous elements, which is far more accurate on
        triangles. That still jumps at thin walls and where the viscosity does.
        """
        return self._state.piecewise("smooth_pressure" if smooth else "pressure")(x)

    @cached_property
    def _stream(self) -> StreamFunction:
        return StreamFunction(self._state)

    def stream_function(self, x: Any) -> np.ndarray:
        """ψ, ``(...)``, with u = (∂ψ/∂y, −∂ψ/∂x); it is zero at the leftmost, lowest vertex."""
        if self._stream.jump:
            raise ValueError(
                f"This flow has no stream function: a net flux of {self._stream.jump:.6g} passes "
                "through the boundary of a hole. Use velocity(x), or plot() for the streamlines."
            )
        return self._stream.values(x)

    def divergence_norm(self) -> float:
        """‖Π⁰ₖ₋₁ div u‖ in L². It is round-off, unless ``pressure_degree`` is below k − 1."""
        with self._problem.team.together():
            square = np.zeros(1)
            for batch in self._problem.batches:
                square += (self._state.divergence(batch) ** 2).sum(axis=1) @ batch.polygons.areas
            return float(np.sqrt(self._problem.team.sum(square)[0]))

    def flux(self, name: str) -> float:
        """∫ u·n over a named boundary, outward; inside the mesh, along the curve's normal."""
        facets = named(self._problem.mesh, "boundaries", name)
        signs = surface.directions(self._problem.boundary, facets, name)
        return float(signs @ surface.facet_fluxes(self._state)[facets])

    def force(self, name: str) -> np.ndarray:
        """The force of the fluid on a named boundary, ``(2,)``: −∫ T n for the chosen stress T."""
        facets = named(self._problem.mesh, "boundaries", name)
        if (self._problem.boundary.kinds[facets] == NONE).any():
            raise ValueError(
                f"{name!r} lies inside the fluid, where there is no wall to push on. "
                "Put it under dirichlet to make it one."
            )
        return self._forces[:, facets].sum(axis=1)

    def errors(self, exact: Any, *, smooth: bool = False) -> norms.Errors:
        """The relative errors ``velocity_h1``, ``velocity_l2`` and ``pressure_l2``.

        ``exact`` has the functions ``velocity``, ``velocity_grad`` (``[i, j]`` = ∂uᵢ/∂xⱼ) and
        ``pressure``. The velocity is compared as Π⁰ₖu, and the pressure of a closed domain up to a
        constant. Where the exact norm is zero, the error is absolute. ``smooth`` is as in
        :meth:`pressure`.
        """
        with self._problem.team.together():
            return norms.errors(self._state, exact, smooth)

    def error_indicators(self) -> np.ndarray:
        """The squared residual error indicator of each cell, for ``skfem.adaptive_theta``."""
        if self._indicators is not None:
            return self._indicators.copy()
        return indicators.error_indicators(self._state, self._convective)

    def save(self, path: str | PathLike, *, subdivide: int = 0) -> None:
        """Write ``velocity``, ``pressure``, ``smooth_pressure`` and ``vorticity`` to a VTU file.

        By default the file has the polygons, the velocity at their vertices and the others as
        cell means. With ``subdivide`` ≥ 1 it has their triangles, refined that many times, and all
        four at the points, which shows the high order.
        """
        with self._problem.team.together():
            if self._problem.team.is_first:
                output.save(self._state, path, subdivide)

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
        if not isinstance(field, str) or field not in output.FIELDS:
            raise ValueError(f"field must be one of {output.FIELDS}, not {field!r}.")
        given = {
            "colorbar": field if colorbar is True else colorbar,
            "cmap": cmap,
            "vmin": vmin,
            "vmax": vmax,
        }
        options = {name: value for name, value in given.items() if value is not None}
        stream = self._stream if streamlines and not self._state.is_at_rest() else None
        return output.plot(self._state, field, stream, ax, options)
