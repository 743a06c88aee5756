import pickle

import numpy as np
import pytest
import skfem
from skfem.models import mass
from skfem.models.general import divergence

from skfem_vem import Basis, ElementPolyDG, ElementVectorVEM, MeshPoly, asm, generate, inf_sup
from skfem_vem.studies import spectrum, stability


def virtual(mesh, k=1, **options):
    return Basis(mesh, ElementVectorVEM(k, **options)), Basis(mesh, ElementPolyDG(k - 1))


def finite(velocity, pressure, mesh=None):
    mesh = skfem.MeshTri().refined(3) if mesh is None else mesh
    return skfem.Basis(mesh, skfem.ElementVector(velocity())), skfem.Basis(mesh, pressure())


def two_pieces(mesh):
    cells = [*mesh.cells, *(cell + mesh.nvertices for cell in mesh.cells)]
    return MeshPoly(np.hstack([mesh.p, 2 * mesh.p + 3]), cells)


def shaken(mesh, amount):
    return MeshPoly(
        mesh.p + amount * np.random.default_rng(0).normal(size=mesh.p.shape), mesh.cells
    )


PAIRS = {
    "crisscross": (lambda: virtual(generate.crisscross(6)), 38),
    "diagonal": (lambda: virtual(generate.diagonal(7)), 26),
    "squares": (lambda: virtual(generate.squares(9)), 2),
    "high order": (lambda: virtual(generate.concave(3), 5), 1),
    "tiny": (lambda: virtual(generate.crisscross(5).scaled(1e-7)), 27),
    "channel": (lambda: virtual(generate.squares(6).scaled((1000, 1)), 2), 1),
    "two pieces": (lambda: virtual(two_pieces(generate.squares(6))), 4),
    "Taylor-Hood": (lambda: finite(skfem.ElementTriP2, skfem.ElementTriP1), 1),
    "Crouzeix-Raviart": (lambda: finite(skfem.ElementTriCR, skfem.ElementTriP0), 1),
    "P1-P1": (lambda: finite(skfem.ElementTriP1, skfem.ElementTriP1), 8),
    "P2-P1 discontinuous": (lambda: finite(skfem.ElementTriP2, skfem.ElementTriP1DG), 6),
}


@pytest.fixture
def always_sparse(monkeypatch):
    monkeypatch.setattr(spectrum, "DENSE_IS_QUICKER", 0)
    monkeypatch.setattr(spectrum, "DENSE_FITS", 0)


@pytest.mark.parametrize("name", PAIRS)
def test_sparse_agrees_with_dense(name, request):
    make, kernel_dimension = PAIRS[name]
    dense = inf_sup(*make())
    request.getfixturevalue("always_sparse")
    sparse = inf_sup(*make())
    assert sparse.kernel_dimension == dense.kernel_dimension == kernel_dimension
    assert sparse.beta == pytest.approx(dense.beta, rel=1e-7)


@pytest.mark.parametrize("route", ["dense", "sparse"])
@pytest.mark.parametrize("name", PAIRS)
def test_modes_are_an_orthonormal_basis_of_the_spurious_pressures(name, route, request):
    if route == "sparse":
        request.getfixturevalue("always_sparse")
    velocity, pressure = PAIRS[name][0]()
    modes = pickle.loads(pickle.dumps(inf_sup(velocity, pressure))).modes
    assert modes.shape == (PAIRS[name][1] - (2 if name == "two pieces" else 1), pressure.N)
    pressure = velocity.with_element(pressure.elem)
    B, M = asm(divergence, velocity, pressure), asm(mass, pressure)
    free = velocity.complement_dofs(velocity.get_dofs())
    np.testing.assert_allclose(modes @ M @ modes.T, np.eye(len(modes)), atol=1e-10)
    np.testing.assert_allclose((modes @ B)[:, free], 0, atol=1e-8)
    np.testing.assert_allclose(modes @ M @ pressure.ones(), 0, atol=1e-10)


def test_the_mode_on_squares_is_the_checkerboard_and_can_be_plotted():
    velocity, pressure = virtual(generate.squares(4))
    (mode,) = inf_sup(velocity, pressure).modes
    checkerboard = (-1.0) ** np.indices((4, 4)).sum(axis=0).ravel()
    np.testing.assert_allclose(mode * mode[0], checkerboard)
    pytest.importorskip("matplotlib")
    assert pressure.plot(mode).collections[0].get_clim() == pytest.approx((-1, 1))


@pytest.mark.parametrize("n", [40, pytest.param(160, marks=pytest.mark.slow)])
def test_a_large_kernel_is_counted_exactly(n):
    result = inf_sup(*virtual(generate.crisscross(n)))
    assert result.kernel_dimension == n**2 + 2
    assert n * result.beta == pytest.approx(1.1, abs=0.02)


def test_modes_that_would_not_fit_are_refused(monkeypatch):
    monkeypatch.setattr(stability, "MOST_MODE_ENTRIES", 100)
    with pytest.raises(MemoryError, match="coarser mesh"):
        _ = inf_sup(*virtual(generate.crisscross(4))).modes


def test_nearly_singular_vertices_are_not_taken_for_modes(request):
    bases = virtual(shaken(generate.crisscross(12), 1e-5))
    result = inf_sup(*bases)
    assert result.kernel_dimension == 4 * 12 - 2  # pressures less free velocities
    assert 5e-6 < result.beta < 2e-5
    request.getfixturevalue("always_sparse")
    with pytest.raises(ValueError, match="too small to be told from a spurious mode"):
        inf_sup(*bases)


def test_virtual_and_finite_bases_mix():
    mesh = skfem.MeshTri().refined(2)
    velocities, pressures = zip(
        virtual(MeshPoly.from_mesh(mesh)),
        finite(skfem.ElementTriP1, skfem.ElementTriP0, mesh),
        strict=True,
    )
    results = [inf_sup(velocity, pressure) for velocity in velocities for pressure in pressures]
    assert {repr(result) for result in results} == {"InfSup(beta=0.221186, kernel_dimension=14)"}


def test_a_mesh_without_free_velocities():
    result = inf_sup(*virtual(generate.diagonal(1)))
    assert (result.beta, result.kernel_dimension) == (0, 2)
    np.testing.assert_allclose(np.abs(result.modes), [[1, 1]])


def test_bad_input():
    mesh = generate.concave(3)
    velocity, pressure = virtual(mesh, 2)
    with pytest.raises(TypeError, match="then a scalar one"):
        inf_sup(pressure, velocity)
    with pytest.raises(TypeError, match="must be a Basis"):
        inf_sup(velocity, ElementPolyDG(1))
    with pytest.raises(ValueError, match="different meshes"):
        inf_sup(velocity, Basis(mesh.scaled(2), ElementPolyDG(1)))
    with pytest.raises(ValueError, match="only some cells"):
        inf_sup(velocity.with_elements([0, 1]), pressure)


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_a_singular_stiffness_matrix_is_refused(k):
    with pytest.raises(ValueError, match="stiffness matrix is singular"):
        inf_sup(*virtual(generate.concave(6), k, stabilization=None))
