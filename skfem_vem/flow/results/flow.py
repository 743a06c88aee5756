"""The result of a flow solve."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...mesh import MeshPoly3D
from ...mesh.section import Cut, Plane, Section
from ..conditions.boundary import NONE
from ..conditions.user_data import Names, listed, named
from ..equations.system import StokesSystem
from . import files, fluxes, indicators, norms, plots
from .fields import Fields
from .forces import WallForces
from .stream import StreamFunction

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


class Flow:
    """A velocity and a pressure, as the solvers return them.

    Points ``x`` are ``(axis, ...)``. One outside the mesh is an error, unless ``outside`` gives a
    value for it. Wherever a boundary's name is taken, so is a list of names.

    Attributes
    ----------
    u, p
        The DOF vectors.
    velocity_basis, pressure_basis
        Their bases, for use with scikit-fem's forms.
    mesh
        The mesh, as a ``MeshPoly`` or ``MeshPoly3D``.
    time, start_time
        Its time and that at which its run began; None if it is steady.
    """

    def __init__(
        self,
        system: StokesSystem,
        u: np.ndarray,
        p: np.ndarray,
        convection: np.ndarray | None = None,
        *,
        rate: np.ndarray | None = None,
    ) -> None:
        model, self._spaces = system.model, system.model.spaces
        self.u, self.p, self._fields = u, p, Fields(model, u, p)
        self.velocity_basis, self.pressure_basis = system.velocity_basis, system.pressure_basis
        self.mesh = self._spaces.mesh
        self.time, self.start_time = model.problem.time, model.problem.start_time
        self._indicators: Callable[[], np.ndarray] = partial(
            indicators.error_indicators, model, self._fields, model.problem.convection, rate
        )
        reactions = system.viscous_forces(u) + self._spaces.team.sum(system.B.T @ p)
        reactions += (0 if convection is None else convection) - system.body_load
        # Now, while the user's functions still give what was solved with.
        self._forces = WallForces(model, self._fields, reactions)

    def __getstate__(self) -> dict[str, object]:
        # Only the indicators need the user's functions, which may be lambdas.
        return vars(self) | {"_indicators": self.error_indicators().copy}

    def __repr__(self) -> str:
        when = "" if self.time is None else f" at t = {self.time:g}"
        return (
            f"<Flow{when} on {self.mesh.nelements} cells, k = {self._spaces.k}: "
            f"{len(self.u)} velocity and {len(self.p)} pressure DOFs>"
        )

    def velocity(self, x: ArrayLike, *, outside: ArrayLike | None = None) -> np.ndarray:
        """Π⁰u, ``(axis, ...)``."""
        return self._fields.piecewise(self._fields.velocity)(x, outside=outside)

    def pressure(
        self, x: ArrayLike, *, smooth: bool = False, outside: float | None = None
    ) -> np.ndarray:
        """p, ``(...)``. On an edge it has two values; this is one.

        ``smooth`` gives its projection onto continuous elements, which is far more accurate on
        triangles. That still jumps at thin walls and where the viscosity does.
        """
        field = self._fields.smooth_pressure if smooth else self._fields.pressure
        return self._fields.piecewise(field)(x, outside=outside)

    def gradient(self, x: ArrayLike, *, outside: ArrayLike | None = None) -> np.ndarray:
        """Π⁰ₖ₋₁∇u, ``(axis, axis, ...)``, with ``[i, j]`` = ∂uᵢ/∂xⱼ."""
        return self._fields.piecewise(self._fields.gradient)(x, outside=outside)

    def vorticity(self, x: ArrayLike, *, outside: ArrayLike | None = None) -> np.ndarray:
        """The curl of u: ``(3, ...)``, or in 2-D the scalar ∂u_y/∂x − ∂uₓ/∂y, ``(...)``."""
        return self._fields.piecewise(self._fields.vorticity)(x, outside=outside)

    def mean_velocity(self) -> np.ndarray:
        """The mean of u over the fluid, ``(axis,)``."""
        velocity, batches = self._fields.velocity, self._spaces.all_batches
        integrals = [batch.geometry.measures @ velocity(batch)[:, 0] for batch in batches]
        return np.sum(integrals, axis=0) / self._spaces.measures.sum()

    @cached_property
    def _stream(self) -> StreamFunction:
        return StreamFunction(self._fields)

    def stream_function(self, x: ArrayLike, *, outside: float | None = None) -> np.ndarray:
        """ψ with u = (∂ψ/∂y, −∂ψ/∂x); zero at the leftmost, lowest vertex. 2-D only."""
        if self._stream.jump:
            raise ValueError(
                f"This flow has no stream function: a net flux of {self._stream.jump:.6g} passes "
                "through the boundary of a hole. Use velocity(x), or plot() for the streamlines."
            )
        return self._stream.values(x, outside=outside)

    def divergence_norm(self) -> float:
        """‖Π⁰ₖ₋₁ div u‖ in L². It is round-off, unless ``pressure_degree`` is below k − 1."""
        with self._spaces.team.together():
            square = np.zeros(1)
            for batch in self._spaces.batches:
                modes = self._fields.divergence(batch)
                square += (modes**2).sum(axis=1) @ batch.geometry.measures
            return float(np.sqrt(self._spaces.team.sum(square)[0]))

    def flux(self, name: Names) -> float:
        """∫ u·n over a named boundary, outward; inside the mesh, along the curve's normal."""
        signs = np.zeros(self.mesh.nfacets)
        for one in listed(name):
            facets = named(self.mesh, "boundaries", one)
            signs[facets] = fluxes.directions(self._fields.boundary, facets, one)
        facets = np.flatnonzero(signs)
        return float(signs[facets] @ fluxes.facet_fluxes(self._fields, facets))

    def force(self, name: Names) -> np.ndarray:
        """The fluid's force on a named boundary, ``(axis,)``: −∫ T n for the chosen stress T."""
        return self._forces.force(self._wall(name))

    def torque(self, name: Names, about: ArrayLike | None = None) -> float | np.ndarray:
        """The moment of the fluid's force on a named boundary about a point, or the origin.

        It is ``(3,)``, or in 2-D a number, which counts counter-clockwise.
        """
        dim = self._spaces.dim
        centre = np.zeros(dim) if about is None else np.asarray(about, dtype=float)
        if centre.shape != (dim,) or not np.isfinite(centre).all():
            raise ValueError(f"about must be a point ({', '.join('xyz'[:dim])}), not {about!r}.")
        return self._forces.torque(self._wall(name), centre)

    def wall_stress(self, name: Names) -> tuple[np.ndarray, np.ndarray]:
        """Points in order along a named boundary, and the fluid's force per area there.

        Both are ``(axis, point)``, with k points on each edge. In 3-D they come face by face.
        """
        return self._forces.stress(self._wall(name))

    def _wall(self, name: Names) -> np.ndarray:
        facets = np.asarray(named(self.mesh, "boundaries", name))
        if (self._fields.boundary.kinds[facets] == NONE).any():
            raise ValueError(
                f"{name!r} lies inside the fluid or is periodic, so there is no wall to push on. "
                "Put it under dirichlet to make it one."
            )
        return facets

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
        cut: Cut | None = None,
        streamlines: bool = True,
        levels: int | ArrayLike | None = None,
        ax: Axes | None = None,
        colorbar: bool = True,
        cmap: str | Colormap | None = None,
        vmin: float | None = None,
        vmax: float | None = None,
    ) -> Axes:
        """Colour the ``"speed"``, ``"pressure"`` or ``"vorticity"``; returns the axis.

        ``levels`` is the number of streamlines, to which weak eddies add their own, or else the
        values of the stream function to draw. By default there are as many as there is room for.

        A 3-D flow is shown on the plane ``cut``, such as ``{"z": 0.5}`` or ``(point, normal)``; by
        default, half-way across its shortest extent. The vorticity is then that along the normal,
        and the streamlines are those of the velocity within the plane.
        """
        if not isinstance(field, str) or field not in plots.FIELDS:
            raise ValueError(f"field must be one of {plots.FIELDS}, not {field!r}.")
        given = {
            "colorbar": field if colorbar is True else colorbar,
            "cmap": cmap,
            "vmin": vmin,
            "vmax": vmax,
        }
        options = {name: value for name, value in given.items() if value is not None}
        streamlines = streamlines and not self._fields.is_at_rest()
        if isinstance(self.mesh, MeshPoly3D):
            section = Section(self.mesh, Plane.of(self.mesh, cut))
            return plots.plot_cut(self._fields, field, section, streamlines, levels, ax, options)
        if cut is not None:
            raise ValueError("cut is for 3-D flows. This one is plane, so leave it out.")
        stream = self._stream if streamlines else None
        return plots.plot(self._fields, self.mesh, field, stream, levels, ax, options)
