"""On triangles, the lowest-order virtual element is scikit-fem's P1."""

import numpy as np
import pytest
import skfem
from skfem import BilinearForm, ElementTriP0, ElementTriP1, Functional, LinearForm, MeshTri
from skfem.helpers import dot, grad, jump
from skfem.models import laplace, mass, unit_load
from skfem.models.general import divergence
from skfem.models.poisson import vector_laplace
from support import unstructured_triangles

import skfem_vem
from skfem_vem import Basis, ElementPolyDG, ElementVEM, asm, stokes_system

MESHES = [MeshTri().refined(2), unstructured_triangles()]
ROUTES = [asm, lambda form, *bases, **w: form.assemble(*bases, **w)]


@BilinearForm
def cell_form(u, v, w):
    return np.exp(w.x[0]) * dot(grad(u), grad(v)) + w.h * grad(u)[1] * v + w.f * u * v


@BilinearForm
def facet_form(u, v, w):
    return dot(grad(u), w.n) * v * np.sin(w.x[1]) + u * v / w.h + grad(w.f)[0] * u * v


@LinearForm
def load(v, w):
    return np.cos(3 * w.x[0] * w.x[1]) * v + dot(grad(w.f), grad(v))


@Functional
def energy(w):
    return w.f**2 * w.x + grad(w.f)


def assert_equal(actual, expected):
    actual, expected = (a.toarray() if hasattr(a, "toarray") else a for a in (actual, expected))
    np.testing.assert_allclose(actual, expected, atol=1e-12, rtol=0)


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize("assemble", ROUTES)
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("Basis", {}),
        ("Basis", {"intorder": 6, "elements": lambda x: x[0] < 0.4}),
        ("FacetBasis", {}),
        ("InteriorFacetBasis", {"side": 0}),
        ("InteriorFacetBasis", {"side": 1, "intorder": 5}),
    ],
)
def test_forms_equal_those_of_p1(mesh, assemble, kind, options):
    ours = getattr(skfem_vem, kind)(mesh, ElementVEM(1), **options)
    theirs = getattr(skfem, kind)(mesh, ElementTriP1(), **options)
    f = np.random.default_rng(0).random(ours.N)
    for form in (
        laplace,
        mass,
        unit_load,
        load,
        energy,
        cell_form if kind == "Basis" else facet_form,
    ):
        assert_equal(assemble(form, ours, f=f), form.assemble(theirs, f=f))


@pytest.mark.parametrize("mesh", MESHES)
def test_jump_terms_equal_those_of_p1(mesh):
    @BilinearForm
    def jumps(u, v, w):
        return np.prod(jump(w, dot(grad(u), w.n), dot(grad(v), w.n) + v), axis=0) * w.h

    ours = [skfem_vem.InteriorFacetBasis(mesh, ElementVEM(1), side=i) for i in (0, 1)]
    theirs = [skfem.InteriorFacetBasis(mesh, ElementTriP1(), side=i) for i in (0, 1)]
    assert_equal(asm(jumps, ours, ours), skfem.asm(jumps, theirs, theirs))


@pytest.mark.parametrize("side", [0, 1])
def test_oriented_facets_equal_those_of_p1(side):
    mesh = MeshTri().refined(3)
    facets = mesh.facets_around(lambda x: np.abs(x - 0.5).max(axis=0) < 0.25)
    ours = skfem_vem.FacetBasis(mesh, ElementVEM(1), facets=facets, side=side)
    theirs = skfem.FacetBasis(mesh, ElementTriP1(), facets=facets, side=side)
    assert_equal(asm(facet_form, ours, f=mesh.p[0]), facet_form.assemble(theirs, f=mesh.p[0]))


@pytest.mark.parametrize("mesh", MESHES)
def test_stokes_matrices_equal_those_of_p1_p0(mesh):
    velocity = skfem.Basis(mesh, skfem.ElementVector(ElementTriP1()))
    system = stokes_system(mesh, 1)
    assert_equal(system.A, vector_laplace.assemble(velocity))
    assert_equal(system.B, -divergence.assemble(velocity, velocity.with_element(ElementTriP0())))


@pytest.mark.parametrize("assemble", ROUTES)
def test_finite_and_virtual_bases_share_their_points(assemble):
    mesh = unstructured_triangles()
    ours, theirs = Basis(mesh, ElementVEM(1)), skfem.Basis(mesh, ElementTriP1())
    assert_equal(assemble(mass, ours, theirs), mass.assemble(theirs))
    field = theirs.interpolate(mesh.p[0] ** 2)
    assert_equal(assemble(load, ours, f=field), load.assemble(theirs, f=field))


def test_poisson_peak():
    basis = Basis(MeshTri().refined(6), ElementVEM(1))
    system = laplace.assemble(basis), unit_load.assemble(basis)
    u = skfem.solve(*skfem.condense(*system, D=basis.get_dofs()))
    assert u.max() == pytest.approx(0.073657185490792, abs=1e-13)


@pytest.mark.parametrize("mesh", [MeshTri().refined(), skfem.MeshQuad().refined()])
def test_dofs_are_numbered_as_in_scikit_fem(mesh):
    element = skfem_vem.ElementVectorVEM(3) * ElementPolyDG(1)
    ours, theirs = Basis(mesh, element), skfem.Dofs(mesh, element)
    for name in "nodal_dofs", "facet_dofs", "interior_dofs":
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))
    np.testing.assert_array_equal(np.sort(ours.element_dofs, 0), np.sort(theirs.element_dofs, 0))


@pytest.mark.parametrize("kind", ["Basis", "FacetBasis", "InteriorFacetBasis"])
def test_an_ordinary_element_is_handed_on(kind):
    basis = getattr(skfem_vem, kind)(MeshTri().refined(), skfem.ElementTriP2(), intorder=3)
    assert type(basis) is getattr(skfem, kind)
    assert_equal(asm(mass, basis), mass.assemble(basis))
