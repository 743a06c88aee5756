"""Nothing may depend on NumPy's default integer, which has 32 bits in NumPy 1 on Windows.

Here the package sees a NumPy whose default has 16 bits. What would overflow there on 50,000 cells
then does on a few hundred, while plain counts of cells, corners and DOFs still fit.
"""

import sys
import warnings

import numpy as np
import pytest

from skfem_vem import MeshPoly, MeshPoly3D, generate, solve_stokes
from skfem_vem.flow.equations.ordering import bisection_codes
from skfem_vem.studies import PAPER


class NarrowNumPy:
    """NumPy, but for the functions that fall back on the default integer."""

    def __getattr__(self, name):
        function = getattr(np, name)
        if name not in ("arange", "array", "cumsum", "empty", "full", "indices", "ones", "zeros"):
            return function

        def narrowed(*args, **options):
            result, given = function(*args, **options), [*args, *options.values()]
            if result.dtype != np.int64 or any(map(is_wide, given)):
                return result
            if name in ("arange", "array", "full") and np.abs(result).max(initial=0) >= 2**15:
                return result  # as NumPy does for a Python integer that does not fit
            return result.astype(np.int16)

        return narrowed


def is_wide(value):
    if isinstance(value, list | tuple):
        return any(map(is_wide, value))
    return value is np.int64 or value is np.intp or getattr(value, "dtype", None) == np.int64


def leaves():
    return bisection_codes(generate.hexagons(20), 8)


def located():
    mesh = generate.concave(15)
    return mesh.element_finder()(*mesh.centroids)


def derived():
    mesh = generate.dual(generate.agglomerate(generate.diagonal(20), 300)).refined([0, 7])
    return mesh.p[:, mesh.cells.values]


def repaired():
    """Two grids side by side, whose vertices hang on each other's edges."""
    left, right = generate.squares(14), generate.squares(15).translated((1, 0))
    cells = [*left.cells, *(cell + left.nvertices for cell in right.cells)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return MeshPoly(np.hstack([left.p, right.p]), cells).cells.values


def solids():
    meshes = generate.tetrahedra(5), generate.cubes(7), generate.voronoi(60, dim=3, lloyd=1)
    meshes = [MeshPoly3D.from_meshio(mesh.to_meshio()) for mesh in meshes]
    return np.concatenate([np.append(mesh.volumes, mesh.edges) for mesh in meshes])


def solved():
    flow = solve_stokes(generate.voronoi(400, lloyd=1), dirichlet=PAPER.velocity)
    return np.concatenate([flow.u, flow.p, flow.stream_function(np.full((2, 1), 0.4))])


@pytest.mark.parametrize("compute", [leaves, located, derived, repaired, solids, solved])
def test_a_narrow_default_integer_changes_nothing(compute, monkeypatch):
    expected = compute()
    for name, module in list(sys.modules.items()):
        if name.startswith("skfem_vem.") and hasattr(module, "np"):
            monkeypatch.setattr(module, "np", NarrowNumPy())
    np.testing.assert_allclose(compute(), expected, rtol=1e-12, atol=1e-12)
