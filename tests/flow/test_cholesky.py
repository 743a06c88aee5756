import numpy as np
import pytest
from scipy.sparse.linalg import spsolve
from skfem.models import laplace, mass

from skfem_vem import Basis, ElementVEM, asm, generate
from skfem_vem.flow.equations.ordering import dissection
from skfem_vem.solvers import cholesky, fronts

MESHES = [generate.squares(1), generate.concave(5), generate.voronoi(700, lloyd=0)]


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("share", [1, 0.3, 0.01])
@pytest.mark.parametrize("add_at", [True, False])
def test_it_agrees_with_superlu_on_any_subset_of_unknowns(mesh, k, share, add_at, monkeypatch):
    monkeypatch.setattr(fronts, "ADD_AT_IS_FAST", add_at)
    monkeypatch.setattr(cholesky, "BATCH_FRONTS", 32)
    monkeypatch.setattr(cholesky, "PANEL_WIDTH", 20)
    basis, rng = Basis(mesh, ElementVEM(k)), np.random.default_rng(0)
    kept = rng.permutation(basis.N)[: 1 + int(share * basis.N)]
    matrix = (asm(laplace, basis) + 100 * asm(mass, basis))[kept][:, kept]
    inverse, rhs = (
        cholesky.Cholesky(matrix, dissection(basis).at(kept)),
        rng.random((len(kept), 2)),
    )
    expected = spsolve(matrix, rhs).reshape(rhs.shape)
    np.testing.assert_allclose(inverse(rhs), expected, atol=1e-11 * expected.max())
    np.testing.assert_allclose(inverse(rhs[:, 1]), expected[:, 1], atol=1e-11 * expected.max())


def test_an_indefinite_matrix_is_refused():
    basis = Basis(MESHES[1], ElementVEM(2))
    with pytest.raises(np.linalg.LinAlgError):
        cholesky.Cholesky(asm(laplace, basis) - asm(mass, basis), dissection(basis))


def test_single_precision_solves_several_columns_of_any_size():
    basis = Basis(generate.cubes(5), ElementVEM(2))
    matrix = asm(laplace, basis) + 100 * asm(mass, basis)
    inverse = cholesky.Cholesky(matrix, dissection(basis), np.float32)
    expected = np.random.default_rng(0).random((basis.N, 3))
    for rhs, size in ((matrix @ expected).astype(np.float32), 1), (1e60 * matrix @ expected, 1e60):
        assert inverse(rhs).dtype == rhs.dtype
        np.testing.assert_allclose(inverse(rhs) / size, expected, atol=1e-4)


@pytest.mark.parametrize("mesh", [generate.diagonal(9), generate.tetrahedra(5)])
def test_a_grid_of_odd_size_is_cut_straight(mesh):
    basis = Basis(mesh, ElementVEM(1))
    tree = dissection(basis)
    assert np.ptp(mesh.p[:, tree.height == tree.depth], axis=1).min() == 0
