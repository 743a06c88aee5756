"""Run methods over a sequence of meshes."""

import time
from collections.abc import Callable, Iterable, Mapping
from itertools import product

import numpy as np
import skfem

from ..assembly.virtual_basis import as_poly_mesh
from ..flow.results.norms import Errors
from ..mesh import MeshPoly3D
from ..mesh.adjacency import measures_of
from ..progress import progress_bar
from .exact import CUBE, PAPER, ExactSolution
from .finite import FiniteFlow
from .finite_meshes import StudyMesh, is_solid
from .table import Table, with_rates


def convergence(
    methods: Mapping[str, Callable],
    meshes: Iterable[StudyMesh],
    exact: ExactSolution | None = None,
) -> Table:
    """Solve with every method on every mesh, and tabulate errors, rates, unknowns and times.

    Parameters
    ----------
    methods
        By label: a :class:`VEM`, a :class:`FEM`, or a function ``method(mesh, exact)``. That
        returns an object with the DOF vectors ``u`` and ``p``, and either ``errors(exact)``, as a
        ``Flow`` has, or scikit-fem's ``velocity_basis`` and ``pressure_basis``.
    meshes
        From coarse to fine; each a MeshPoly, MeshTri or MeshQuad, or each a MeshPoly3D, MeshTet
        or MeshHex.
    exact
        It gives the force, and the velocity on the whole boundary. By default it is ``PAPER``, or
        in 3-D ``CUBE``.
    """
    _check_methods(methods)
    if isinstance(meshes, StudyMesh) or not isinstance(meshes, Iterable):
        raise TypeError("meshes must be a sequence, as in [generate.hexagons(n) for n in (8, 16)].")
    sized = [(mesh, _mean_size(mesh)) for mesh in meshes]
    if not sized:
        raise ValueError("meshes is empty: a study needs at least one.")
    dim = sized[0][0].dim()
    if any(mesh.dim() != dim for mesh, _ in sized):
        raise ValueError("meshes has both 2-D and 3-D ones. Make a study of each.")
    if exact is None:
        exact = PAPER if dim == 2 else CUBE
    rows: dict[str, list] = {label: [] for label in methods}
    done = 0.0
    with progress_bar(len(methods) * sum(h**-dim for _, h in sized)) as show:
        # Coarse meshes first, so that a faulty method fails before the long runs.
        for (mesh, h), (label, method) in product(sized, methods.items()):
            show(done, f"{label} on {mesh.nelements} cells")
            done += h**-dim
            rows[label].append((h, *_measure(label, method, mesh, exact)))
    return Table({label: with_rates(measured) for label, measured in rows.items()})


def _check_methods(methods: object) -> None:
    example = '{"k = 2": VEM(2), "Taylor–Hood": TAYLOR_HOOD}'
    if not isinstance(methods, Mapping) or not methods:
        raise TypeError(f"methods must be a dict from labels to methods, as in {example}.")
    for label, method in methods.items():
        if not isinstance(label, str):
            raise TypeError(f"A method's label must be a string, not {label!r}.")
        if not callable(method) or isinstance(method, type | skfem.Element):
            raise TypeError(
                f"{method!r} is not a method. Give a function method(mesh, exact), or as in "
                f"{example}."
            )


def _mean_size(mesh: StudyMesh) -> float:
    """h, with hᵈ the mean cell's measure. It gives steadier rates than the largest diameter."""
    poly = MeshPoly3D.from_mesh(mesh) if is_solid(mesh) else as_poly_mesh(mesh)
    return float(measures_of(poly).mean() ** (1 / poly.dim()))


def _measure(label: str, method: Callable, mesh: StudyMesh, exact: ExactSolution) -> tuple:
    """The unknowns, the seconds and the three errors."""
    start = time.perf_counter()
    result = method(mesh, exact)
    seconds = time.perf_counter() - start
    needed = ["u", "p"] + (
        [] if hasattr(result, "errors") else ["velocity_basis", "pressure_basis"]
    )
    if not all(hasattr(result, name) for name in needed):
        raise TypeError(
            f"The method {label!r} returned {type(result).__name__}. It must return a Flow, or an "
            "object with u, p and either errors(exact) or velocity_basis and pressure_basis."
        )
    if not hasattr(result, "errors"):
        result = FiniteFlow(*(getattr(result, name) for name in needed))
    return np.size(result.u) + np.size(result.p), seconds, *Errors(*result.errors(exact))
