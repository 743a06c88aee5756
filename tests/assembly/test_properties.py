"""What holds on every simple polygon, however it is placed."""

import numpy as np
import pytest
from skfem import LinearForm, condense, solve
from skfem.models import laplace, mass
from support import Polynomial, mapped, random_polygon, rotation

from skfem_vem import Basis, ElementVEM, MeshPoly, asm, generate


def matrices(p, cell, k):
    basis = Basis(MeshPoly(p, [cell]), ElementVEM(k))
    return basis, asm(laplace, basis).toarray(), asm(mass, basis).toarray()


@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(12))
def test_random_polygons(k, seed):
    rng = np.random.default_rng(seed)
    p = random_polygon(rng)
    n = p.shape[1]
    basis, A, M = matrices(p, range(n), k)

    polynomial, x = Polynomial(k, seed), basis.global_coordinates()
    u = basis.dof_values(polynomial)
    assert u @ A @ u == pytest.approx((polynomial.grad(x) ** 2 * basis.dx).sum(), rel=1e-9)
    assert u @ M @ u == pytest.approx((polynomial(x) ** 2 * basis.dx).sum(), rel=1e-9)

    spectrum = np.linalg.eigvalsh(A)
    np.testing.assert_allclose(A, A.T, atol=1e-14 * spectrum[-1])
    np.testing.assert_allclose(A @ basis.ones(), 0, atol=1e-13 * spectrum[-1])
    assert spectrum[1] > 1e-4
    assert np.linalg.eigvalsh(M)[0] > 1e-6 * basis.dx.sum()

    # Moved, turned, scaled, renumbered and walked the other way, the DOFs change orthogonally.
    scale, order = 10 ** rng.uniform(-6, 4), rng.permutation(n)
    moved = scale * (rotation(rng.uniform(0, 360)) @ p + 3)[:, order]
    _, moved_A, moved_M = matrices(moved, np.roll(np.argsort(order), 1)[::-1], k)
    np.testing.assert_allclose(np.linalg.eigvalsh(moved_A), spectrum, atol=1e-10 * spectrum[-1])
    expected = np.linalg.eigvalsh(M) * scale**2
    np.testing.assert_allclose(np.linalg.eigvalsh(moved_M), expected, atol=1e-10 * expected[-1])


def thin_and_tilted():
    return mapped(generate.voronoi(30), rotation(33) @ np.diag([1, 1e-3])), {}


def tiny_edges():
    """Four cells that nearly meet in a point, and a sliver of boundary."""
    e = 1e-13
    p = [
        [0, 0.5, 1, 0, 0.5, 0.5 + e, 1, 0, 0.5, 1, e],
        [0, 0, 0, 0.5, 0.5, 0.5 + e, 0.5, 1, 1, 1, 0],
    ]
    cells = [[0, 10, 1, 4, 3], [1, 2, 6, 5, 4], [3, 4, 5, 8, 7], [5, 6, 9, 8]]
    mesh = MeshPoly(p, cells, merge=False)
    assert mesh.nvertices == 11
    return mesh, {}


def map_coordinates():
    origin = (5e5, 6.7e6)
    return generate.voronoi(50).scaled(100.0).translated(origin), {"origin": origin, "length": 100}


@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("case", [thin_and_tilted, tiny_edges, map_coordinates])
@pytest.mark.parametrize("assemble", [asm, lambda form, basis: form.assemble(basis)])
def test_patch_test_on_awkward_meshes(k, case, assemble):
    mesh, frame = case()
    basis, exact = Basis(mesh, ElementVEM(k)), Polynomial(k, **frame)
    load = assemble(LinearForm(lambda v, w: -exact.laplacian(w.x) * v), basis)
    expected = basis.dof_values(exact)
    u = solve(*condense(assemble(laplace, basis), load, x=expected, D=basis.get_dofs()))
    np.testing.assert_allclose(u, expected, atol=1e-7, rtol=0)
