"""Bases on periodic meshes, against solutions that a wrong tie would miss."""

import numpy as np
import pytest
import skfem
from scipy.linalg import eigh
from skfem.helpers import dot, grad, jump
from skfem.models import laplace, mass, unit_load
from support import cylinder_mesh, rate

from skfem_vem import (
    Basis,
    ElementPolyDG,
    ElementVEM,
    FacetBasis,
    InteriorFacetBasis,
    MeshPoly,
    asm,
    generate,
)
from skfem_vem.studies import inf_sup

X, Y = ("left", "right"), ("bottom", "top")
TAU = 2 * np.pi


def torus(ncells):
    return generate.voronoi(ncells).with_periodic(X, Y)


def wave(x):
    return np.sin(TAU * x[0] + 0.3) * np.cos(TAU * x[1] + 0.8)


def helmholtz_error(basis, exact, eigenvalue):
    """The L² error of u − Δu = f, with no boundary condition."""
    load = asm(skfem.LinearForm(lambda v, w: (1 + eigenvalue) * exact(w.x) * v), basis)
    u = skfem.solve(asm(laplace, basis) + asm(mass, basis), load)
    return asm(skfem.Functional(lambda w: (w.u - exact(w.x)) ** 2), basis, u=u) ** 0.5


@pytest.mark.parametrize(
    "element",
    [
        ElementVEM(1),
        ElementVEM(2),
        ElementVEM(3, edge_dofs="lobatto"),
        ElementVEM(3, edge_dofs="moments"),
        ElementVEM(3, edge_dofs="moments", polynomials="monomial"),
    ],
)
def test_rates_on_sides_that_do_not_match(element):
    meshes = [torus(36), torus(144)]
    errors = [helmholtz_error(Basis(mesh, element), wave, 2 * TAU**2) for mesh in meshes]
    assert rate(meshes, errors) > element.maxdeg + 0.7


def test_a_gmsh_channel():
    mesh = cylinder_mesh()
    mesh = mesh.with_periodic(("inlet", "outlet"))
    basis = Basis(mesh, ElementVEM(2))

    def exact(x):
        return np.sin(TAU * x[0] / 2.2 + 0.5)

    load = asm(skfem.LinearForm(lambda v, w: (TAU / 2.2) ** 2 * exact(w.x) * v), basis)
    values = basis.dof_values(exact)
    u = skfem.solve(*skfem.condense(asm(laplace, basis), load, x=values, D=basis.get_dofs()))
    assert np.abs(u - values).max() < 1e-4
    assert len(np.setdiff1d(basis.get_dofs("inlet"), basis.get_dofs())) > 5


@pytest.mark.parametrize(("n", "k", "rtol"), [(1, 8, 2e-2), (16, 4, 2e-3)])
def test_eigenvalues_of_the_torus(n, k, rtol):
    mesh = generate.squares(1).with_periodic(X, Y) if n == 1 else torus(n)
    basis = Basis(mesh, ElementVEM(k))
    values = eigh(asm(laplace, basis).toarray(), asm(mass, basis).toarray(), eigvals_only=True)
    np.testing.assert_allclose(values[:5] / TAU**2, [0, 1, 1, 1, 1], rtol=rtol, atol=1e-8)


def test_numbering():
    mesh = torus(20)
    scalar = Basis(mesh, ElementVEM(3))
    nfacets = len(mesh.cells.values) // 2
    assert (nfacets - mesh.nelements) + 2 * nfacets + 3 * mesh.nelements == scalar.N  # Euler
    assert np.array_equal(scalar.get_dofs("left").all(), scalar.get_dofs("right").all())
    assert (scalar.doflocs[0, scalar.get_dofs("right")] == 0).all()
    assert not len(scalar.get_dofs())
    assert asm(mass, FacetBasis(mesh, ElementVEM(3))).nnz == 0
    vector = scalar.with_element(skfem.ElementVector(ElementVEM(3)))
    assert np.array_equal(vector.split_indices()[1], 2 * np.arange(scalar.N) + 1)
    mixed = scalar.with_element(vector.elem * ElementPolyDG(1))
    (u, _), (_, _) = mixed.split(mixed.dof_values(lambda x: ([wave(x), 0], 1)))
    np.testing.assert_allclose(u[::2], scalar.dof_values(wave), atol=1e-14)
    np.testing.assert_allclose(u[::2][scalar.nodal_dofs[0]], wave(mesh.p), atol=1e-14)
    assert abs(mass.assemble(scalar) - asm(mass, scalar)).max() < 1e-14


@pytest.mark.parametrize("edge_dofs", ["lobatto", "moments"])
@pytest.mark.parametrize("polynomials", ["orthonormal", "monomial"])
def test_traces_agree_from_both_sides(edge_dofs, polynomials):
    mesh, element = torus(20), ElementVEM(4, edge_dofs=edge_dofs, polynomials=polynomials)
    u = Basis(mesh, element).dof_values(wave)
    for facets in (None, "right", "top"):
        one, other = (InteriorFacetBasis(mesh, element, facets=facets, side=s) for s in (0, 1))
        np.testing.assert_allclose(one.interpolate(u), other.interpolate(u), atol=1e-12)
        np.testing.assert_allclose(one.normals, other.normals, atol=1e-12)
        np.testing.assert_allclose(other.interpolate(u), wave(one.global_coordinates()), atol=5e-3)


def test_interior_penalty_converges():
    @skfem.BilinearForm
    def coupling(u, v, w):
        ju, jv = jump(w, u, v)
        return 200 * ju * jv / w.size - (dot(grad(u), w.n) * jv + dot(grad(v), w.n) * ju) / 2

    def error(mesh):
        basis = Basis(mesh, ElementPolyDG(2))
        sides = [InteriorFacetBasis(mesh, basis.elem, side=side) for side in (0, 1)]
        A = asm(laplace, basis) + asm(mass, basis)
        A += asm(coupling, sides, sides, size=10 * mesh.nelements**-0.5)
        u = skfem.solve(A, asm(lambda v, w: (1 + 2 * TAU**2) * wave(w.x) * v, basis))
        return asm(lambda w: (w.u - wave(w.x)) ** 2, basis, u=u) ** 0.5

    meshes = [torus(36), torus(144)]
    assert rate(meshes, [error(mesh) for mesh in meshes]) > 2.7


def test_oriented_sets_on_the_sides():
    mesh = generate.squares(4).with_periodic(X)
    column = mesh.facets_around(lambda x: x[0] < 0.25)
    inward = mesh.facets_satisfying(lambda x: x[0] == 0, normal=[1, 0])
    mesh = mesh.with_boundaries({"column": column, "in": inward}).refined()
    basis = FacetBasis(mesh, ElementVEM(1), facets="column")
    assert asm(unit_load, basis).sum() == pytest.approx(2.5)
    assert asm(lambda w: w.n[0], FacetBasis(mesh, ElementVEM(1), facets="in")) == pytest.approx(1)
    assert len(mesh.facets_around(True)) == 16


@pytest.mark.parametrize("pairs", [[X], [X, Y]])
def test_inf_sup_does_not_depend_on_where_the_cell_is_cut(pairs):
    def result(mesh):
        velocity = Basis(mesh.with_periodic(*pairs), skfem.ElementVector(ElementVEM(2)))
        return inf_sup(velocity, velocity.with_element(ElementPolyDG(1)))

    x, y = np.array([0, 0.1, 0.5, 0.7, 1]), np.linspace(0, 1, 4)
    one, other = (
        result(MeshPoly.from_mesh(skfem.MeshQuad.init_tensor(cuts, y)).with_defaults())
        for cuts in (x, np.append(x[2:], 1 + x[1:3]))
    )
    assert one.kernel_dimension == other.kernel_dimension == 1
    assert one.beta == pytest.approx(other.beta, rel=1e-8)
    assert one.beta > 0.1
