"""``draw``, ``plot`` and ``plot3`` of ``skfem.visuals``, taught about polygons.

Those modules import matplotlib, which is slow and optional. So each is taught when the user
imports it, whether before this package or after.
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import skfem
from numpy.typing import ArrayLike

from ..mesh import MeshPoly
from .cell_basis import Basis

MODULES = ("skfem.visuals.matplotlib", "skfem.visuals.svg")


def _plot(plot: Callable, mesh: MeshPoly, z: ArrayLike, **options: Any) -> Any:
    """scikit-fem's plot on the cells' triangles; ``z`` has a row per vertex or per cell."""
    values, corners = np.asarray(z), mesh._corner_triangles
    points, triangles = mesh.p, mesh.cells.values[corners]
    if len(values) == mesh.nelements != mesh.nvertices:
        points, triangles = mesh.p[:, mesh.cells.values], corners
        values = np.repeat(values, mesh.cells.sizes, axis=0)
    elif len(values) not in (mesh.nvertices, 2 * mesh.nvertices):
        raise ValueError(
            f"Expected one value for each of {mesh.nvertices} vertices or {mesh.nelements} cells, "
            f"not {len(values)}. For a vector of DOFs, pass the basis instead of the mesh."
        )
    return plot(skfem.MeshTri(points.copy(), triangles.T.copy()), values, **options)


def _draw(module: ModuleType, mesh: MeshPoly, **options: Any) -> Any:
    """scikit-fem's drawing of the facets; what it would take from ``mesh.t`` is added here."""
    subdomain = options.pop("subdomain", None)
    numbering = options.pop("element_numbering", False)
    boundaries = {name: np.asarray(facets) for name, facets in (mesh.boundaries or {}).items()}
    lines = SimpleNamespace(
        p=mesh.p, facets=mesh.facets, boundary_facets=mesh._outline_facets, boundaries=boundaries
    )
    ax = module.draw_mesh2d(lines, **options)
    if subdomain is not None:
        module.plot(
            mesh, np.isin(range(mesh.nelements), mesh.normalize_elements(subdomain)) * 1.0, ax=ax
        )
    for cell, centroid in enumerate(mesh.centroids.T if numbering else []):
        ax.text(*centroid, str(cell))
    return ax


def _teach(module: ModuleType) -> None:
    module.draw.register(MeshPoly, partial(_draw, module))
    module.draw.register(Basis, lambda basis, **options: module.draw(basis.mesh, **options))
    for name in {"plot", "plot3"} & vars(module).keys():
        plot = getattr(module, name)
        plot.register(MeshPoly, partial(_plot, plot))


class _TeachOnImport(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in MODULES else None
        if spec and spec.loader:
            run = spec.loader.exec_module

            def run_and_teach(module: ModuleType) -> None:
                run(module)
                _teach(module)

            vars(spec.loader)["exec_module"] = run_and_teach
        return spec


def register() -> None:
    """Teach the modules that are imported now, and the others when they are."""
    sys.meta_path.insert(0, _TeachOnImport())
    for name in sys.modules.keys() & MODULES:
        _teach(sys.modules[name])
