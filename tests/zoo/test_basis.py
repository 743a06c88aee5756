import pickle

import numpy as np
import pytest
import skfem
from numpy.testing import assert_array_equal
from skfem.helpers import dot, grad
from skfem.models import laplace, mass

from skfem_vem import (
    Basis,
    ElementPolyDG,
    ElementVectorVEM,
    ElementVEM,
    FacetBasis,
    InteriorFacetBasis,
    asm,
)


def test_point_values(case):
    f, x = case.polynomial(3), case.points
    basis = Basis(case.mesh, ElementVEM(3, edge_dofs="moments"))
    u = basis.dof_values(f)
    used = np.unique(basis.element_dofs)
    case.assert_close(basis.project(f)[used], u[used])
    case.assert_close(basis.interpolator(u)(x), f(x))
    case.assert_close(basis.probes(x) @ u, f(x))
    case.assert_close(basis.point_source(x[:, 1]) @ u, f(x[:, 1]), 1)
    fine, values = basis.refinterp(u)
    case.assert_close(values, f(fine.p))
    case.assert_close(skfem.Basis(fine, skfem.ElementTriP0()).dx.sum(), case.areas.sum())


def test_fields_and_weights(case):
    f, basis = case.polynomial(2), Basis(case.mesh, ElementVEM(2))
    field, x = basis.interpolate(basis.dof_values(f)), basis.global_coordinates()
    case.assert_close(field, f(x))
    case.assert_close(field.grad, f.grad(x))
    case.assert_close((field**2 * basis.dx).sum(axis=1), case.integrals(lambda x: f(x) ** 2))
    assert_array_equal(basis.default_parameters()["x"], x)
    sizes = np.sqrt(case.areas * np.where(case.poly.cells.sizes == 3, 2, 1))
    case.assert_close(basis.mesh_parameters()[:, 0], sizes)
    local = basis.dof_values(f)[basis.element_dofs]
    case.assert_close(sum(local[i, :, None] * basis.basis[i][0] for i in range(basis.Nbfun)), f(x))
    some = basis.with_elements("some")
    case.assert_close(some.ones() @ asm(mass, some) @ basis.ones(), case.areas[case.some].sum())
    means = basis.with_element(ElementPolyDG(0)).project(f)
    case.assert_close(means, case.integrals(f) / case.areas)


def test_dofs(case):
    f, mesh = case.polynomial(3), case.mesh
    basis = Basis(mesh, ElementVectorVEM(3) * ElementPolyDG(1))
    x = basis.dof_values((lambda x: [f(x), -f(x)], 2))
    numbers = [basis.nodal_dofs, basis.facet_dofs, basis.interior_dofs]
    assert_array_equal(np.sort(np.concatenate(numbers, axis=None)), range(basis.N))
    case.assert_close(x[basis.nodal_dofs[1]], -f(case.poly.p))
    east = basis.get_dofs("east").all("u^1^1")
    case.assert_close(x[east], f(basis.doflocs[:, east]))
    assert len(basis.complement_dofs(basis.get_dofs())) == basis.N - 6 * case.rim.shape[2]
    (u, velocity), (p, _) = basis.split(x)
    case.assert_close(velocity.interpolator(u)(case.points)[1], -f(case.points))
    assert_array_equal(x[basis.split_indices()[1]], p)
    case.assert_close(basis.split_bases()[1].interpolator(p)(case.points), 2)


def test_facets(case):
    f, basis = case.polynomial(3), Basis(case.mesh, ElementVEM(3))
    u, facets = basis.dof_values(f), basis.boundary("east")
    x = facets.global_coordinates()
    case.assert_close(facets.normals, case.normal(x))
    case.assert_close(facets.interpolate(u).grad, f.grad(x))
    case.assert_close(facets.mesh_parameters()[:, 0], facets.dx.sum(axis=1))
    expected = case.along(case.edges("east"), lambda x, n: f(x) * dot(f.grad(x), n))
    form = skfem.BilinearForm(lambda u, v, w: dot(grad(u), w.n) * v)
    case.assert_close([u @ A @ u for A in (asm(form, facets), form.assemble(facets))], expected, 1)
    on = basis.get_dofs("east").flatten()
    case.assert_close(facets.project(f)[on], u[on])
    # Traces are continuous, and normals point from side 0 to side 1.
    sides = [InteriorFacetBasis(case.mesh, basis.elem, side=side) for side in (0, 1)]
    rough = np.sin(np.arange(basis.N))
    case.assert_close(*(side.interpolate(rough) for side in sides))
    across = case.points[:, sides[1].tind] - case.points[:, sides[0].tind]
    assert all((dot(side.normals, across[..., None]) > 0).all() for side in sides)


def test_oriented_facets(case):
    f, mesh = case.polynomial(2), case.mesh
    facets = FacetBasis(mesh, ElementVEM(1), facets=mesh.facets_around(case.some))
    assert np.isin([facets.tind, facets.tind_normals], case.some).all()
    expected = case.integrals(f.grad)[:, case.some].sum(axis=1)
    for basis in facets, pickle.loads(pickle.dumps(facets)):
        again = basis.with_element(ElementVEM(2))
        case.assert_close(asm(lambda w: f(w.x) * w.n, again), expected, case.length)


def test_poisson_s_equation(case):
    f, basis = case.polynomial(3), Basis(case.mesh, ElementVEM(3))
    b = asm(lambda v, w: -f.laplacian(w.x) * v, basis)
    b += asm(lambda v, w: dot(f.grad(w.x), w.n) * v, basis.boundary("east"))
    u = basis.dof_values(f)
    free = np.setdiff1d(basis.element_dofs, basis.get_dofs("rest"))
    system = skfem.condense(asm(laplace, basis), b, x=u, I=free)
    case.assert_close(skfem.solve(*system), u)


def test_finite_elements_share_the_points(case):
    mesh, f = case.mesh, case.polynomial(2)
    basis = Basis(mesh, ElementVEM(2))
    u, facets = basis.dof_values(f), basis.boundary()
    if not isinstance(mesh, skfem.MeshTri):
        with pytest.raises(TypeError, match="ElementVEM"):
            basis.with_element(skfem.ElementTriP2())
        return
    for ours in basis, facets:
        theirs = ours.with_element(skfem.ElementTriP2())
        case.assert_close(theirs.interpolate(f(theirs.doflocs)), ours.interpolate(u))
        case.assert_close(theirs.dx, ours.dx)
    case.assert_close(theirs.normals, facets.normals)


def test_plots(case, ax):
    f, basis = case.polynomial(1), Basis(case.mesh, ElementVEM(1))
    values = f(np.hstack(case.outlines))
    colours = basis.plot(basis.dof_values(f), ax=ax).collections[0]
    case.assert_close(colours.get_clim(), [values.min(), values.max()])
    assert basis.draw(ax=ax) is ax
