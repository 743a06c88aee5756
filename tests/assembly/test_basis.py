import pickle

import numpy as np
import pytest
import skfem
from skfem import Functional
from skfem.helpers import dot
from skfem.models import laplace, mass, unit_load
from support import Polynomial

from skfem_vem import (
    Basis,
    ElementPolyDG,
    ElementVectorVEM,
    ElementVEM,
    FacetBasis,
    InteriorFacetBasis,
    asm,
    generate,
)

MESH = generate.voronoi(20).with_subdomains({"west": lambda x: x[0] < 0.5})
POINTS = np.hstack([np.random.default_rng(0).random((2, 20)), MESH.p])
CUBIC = Polynomial(3)
ELEMENTS = [
    ElementVEM(3),
    ElementVEM(4, edge_dofs="moments"),
    ElementVEM(3, polynomials="monomial"),
    ElementVEM(4, polynomials="monomial", edge_dofs="moments"),
    ElementPolyDG(3),
]


@pytest.mark.parametrize("element", ELEMENTS, ids=repr)
def test_a_polynomial_looks_the_same_from_every_side(element):
    basis = Basis(MESH, element)
    u = basis.dof_values(CUBIC)
    np.testing.assert_allclose(basis.project(CUBIC), u, atol=1e-8)
    np.testing.assert_allclose(basis.probes(POINTS) @ u, CUBIC(POINTS), atol=1e-11)
    grid = POINTS[:, :20].reshape(2, 4, 5)
    np.testing.assert_allclose(basis.interpolator(u)(grid), CUBIC(grid), atol=1e-11)
    assert basis.point_source(np.array([0.3, 0.6])) @ u == pytest.approx(CUBIC([0.3, 0.6]))
    fine, values = basis.refinterp(u, nrefs=2)
    np.testing.assert_allclose(values, CUBIC(fine.p), atol=1e-11)
    for view in basis, basis.boundary(), InteriorFacetBasis(MESH, element, side=1):
        field, x = view.interpolate(u), view.global_coordinates()
        np.testing.assert_allclose(field, CUBIC(x), atol=1e-10)
        np.testing.assert_allclose(field.grad, CUBIC.grad(x), atol=1e-9)
    assert basis.ones() @ asm(mass, basis) @ basis.ones() == pytest.approx(1)
    assert basis.zeros().shape == (basis.N,)


def test_vector_point_values_have_components_first():
    basis = Basis(MESH, ElementVectorVEM(2))
    u = basis.dof_values(lambda x: [x[0] * x[1], 2])
    expected = [POINTS[0] * POINTS[1], np.full(POINTS.shape[1], 2)]
    np.testing.assert_allclose(basis.interpolator(u)(POINTS), expected, atol=1e-12)
    np.testing.assert_allclose(basis.probes(POINTS) @ u, np.ravel(expected), atol=1e-12)
    (ux, scalar), _ = basis.split(u)
    assert scalar.interpolator(ux)([0.5, 0.25]) == pytest.approx(0.125)


def test_composite_projection_and_split():
    basis = Basis(MESH, ElementVectorVEM(2) * ElementPolyDG(1) * ElementVEM(3))
    target = (lambda x: [x[1] ** 2, 1], 4, CUBIC)
    x = basis.project(target)
    np.testing.assert_allclose(x, basis.dof_values(target), atol=1e-10)
    for (part, member), function in zip(basis.split(x), target, strict=True):
        np.testing.assert_allclose(part, member.dof_values(function), atol=1e-10)
    with pytest.raises(NotImplementedError, match="split"):
        basis.probes(POINTS)


def test_projection_of_fields_subsets_and_complex_functions():
    basis = Basis(MESH, ElementVEM(2))
    u = np.sin(np.arange(basis.N))
    np.testing.assert_allclose(basis.project(basis.interpolate(u)), u, atol=1e-11)
    means = basis.with_element(skfem.ElementTriP0()).project(lambda x: x[0])
    np.testing.assert_allclose(means, MESH.centroids[0])
    per_cell = basis.project(MESH.centroids[0][:, None])
    assert asm(unit_load, basis) @ per_cell == pytest.approx(0.5)
    assert asm(lambda w: w.u * w.x[0], basis, u=per_cell) == pytest.approx(MESH.areas @ means**2)
    west = basis.with_elements("west")
    np.testing.assert_allclose(west.project(1), np.isin(range(basis.N), west.element_dofs))
    np.testing.assert_allclose(
        basis.project(lambda x: x[0] + 1j * x[1], dtype=complex),
        basis.dof_values(lambda x: x[0] + 1j * x[1]),
        atol=1e-12,
    )
    with pytest.raises(TypeError, match="dtype=complex"):
        basis.project(1j)


def test_boundary_projection_and_the_divergence_theorem():
    basis = Basis(MESH, ElementVEM(3))
    top, dofs = basis.boundary("top"), basis.get_dofs("top").flatten()
    expected = np.where(np.isin(range(basis.N), dofs), basis.dof_values(CUBIC), 0)
    np.testing.assert_allclose(top.project(CUBIC), expected, atol=1e-12)
    around = basis.boundary(MESH.facets_around("west"))
    outflow = asm(Functional(lambda w: dot(w.x, w.n)), around)
    assert outflow == pytest.approx(2 * MESH.areas[MESH.subdomains["west"]].sum())


def test_get_dofs_in_all_its_forms():
    basis = Basis(generate.squares(3), ElementVectorVEM(3))
    left = basis.get_dofs("left")
    np.testing.assert_array_equal(left, np.flatnonzero(basis.doflocs[0] == 0))
    np.testing.assert_array_equal(left, basis.get_dofs(lambda x: x[0] == 0))
    np.testing.assert_array_equal(left.all("u^2"), basis.get_dofs("left", skip=["u^1"]))
    assert (len(left.nodal["u^1"]), len(left.facet["u^1"])) == (4, 6)
    assert len(basis.get_dofs({"left", "top"})) == 2 * 19
    assert len(basis.get_dofs()) + len(basis.complement_dofs(basis.get_dofs())) == basis.N
    np.testing.assert_array_equal(basis.get_dofs(elements=4), np.sort(basis.element_dofs[:, 4]))
    np.testing.assert_array_equal(basis.doflocs[:, basis.get_dofs(nodes=(1.0, 1.0))], 1)
    with pytest.raises(ValueError, match="left"):
        basis.get_dofs("lfet")


def test_scikit_fem_s_ways_to_constrain_agree():
    basis = Basis(generate.concave(3), ElementVEM(2))
    A, b, fixed = laplace.assemble(basis), unit_load.assemble(basis), basis.get_dofs()
    u = skfem.solve(*skfem.condense(A, b, D=fixed))
    np.testing.assert_allclose(skfem.solve(*skfem.enforce(A, b, D=fixed)), u, atol=1e-14)
    np.testing.assert_allclose(skfem.solve(*skfem.penalize(A, b, D=fixed)), u, atol=1e-9)


@pytest.mark.parametrize("k", [1, 2, 3])
def test_the_manual_s_way_to_tie_periodic_dofs(k):
    def exact(x):  # insulated in y, and with a flux through the seam
        return np.sin(2 * np.pi * x[0] + 1) * np.cos(np.pi * x[1])

    mesh = generate.squares(8).morphed(lambda x: x[0] ** 1.2).with_periodic(("left", "right"))
    basis = Basis(mesh, ElementVEM(k))
    b = asm(lambda v, w: (1 + 5 * np.pi**2) * exact(w.x) * v, basis)
    u = skfem.solve(asm(laplace, basis) + asm(mass, basis), b)
    assert np.abs(u - basis.dof_values(exact)).max() < [0.1, 5e-3, 5e-4][k - 1]


def test_intorder_is_rounded_up_or_refused():
    assert Basis(MESH, ElementVEM(2), intorder=3).dx.min() == 0  # the padding; none is negative
    with pytest.raises(ValueError, match="least that works is intorder=6"):
        Basis(MESH, ElementVEM(3), intorder=4)
    basis = Basis(MESH, ElementVEM(2), intorder=9)
    other = Basis(MESH, ElementPolyDG(0), basis.mapping, quadrature=basis.quadrature)
    np.testing.assert_array_equal(other.global_coordinates(), basis.global_coordinates())


def test_plots_draw_the_values():
    plt = pytest.importorskip("matplotlib.pyplot")
    basis = Basis(MESH, ElementVEM(2))
    u, ax = basis.dof_values(lambda x: 3 * x[0] ** 2), plt.subplots()[1]
    assert basis.plot(u, ax=ax, colorbar=True) is ax
    assert ax.collections[0].get_clim() == pytest.approx((0, 3), abs=1e-12)
    assert basis.draw(ax=ax) is ax
    assert basis.plot3(u).name == "3d"
    plt.close("all")


def test_a_basis_can_be_pickled():
    basis = Basis(MESH, ElementVEM(2))
    expected = laplace.assemble(basis)
    assert (laplace.assemble(pickle.loads(pickle.dumps(basis))) != expected).nnz == 0


BASIS = Basis(MESH, ElementVEM(2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: skfem.Basis(MESH, ElementVEM(1)), "from skfem_vem"),
        (lambda: skfem.FacetBasis(MESH, ElementVEM(1)), "from skfem_vem"),
        (lambda: skfem.Basis(skfem.MeshTri(), ElementVectorVEM(1)), "from skfem_vem"),
        (lambda: Basis(MESH, skfem.ElementTriP2()), "ElementVEM"),
        (lambda: Basis(MESH, skfem.ElementDG(ElementVEM(2))), "ElementPolyDG"),
        (lambda: Basis(MESH, 2), "ElementVEM"),
        (lambda: Basis("mesh.vtu", ElementVEM(1)), "MeshPoly.load"),
        (lambda: Basis(MESH, ElementVEM(1), quadrature=(np.ones((2, 1)), np.ones(1))), "intorder"),
        (lambda: FacetBasis(MESH, ElementVEM(1), side=1), "no cell on that side"),
        (lambda: FacetBasis(MESH, ElementVEM(3), intorder=2).project(1), "intorder=6"),
        (lambda: asm(mass, BASIS, to=list)[0].tolocal(), "elemental"),
        (lambda: BASIS.draw(node_numbering=True), "axis that it returns"),
        (lambda: BASIS.mapping.F, "global_coordinates"),
        (lambda: BASIS.elem.gbasis(None, None, 0), "probes"),
        (lambda: BASIS.elem.condensed(), "interior_dofs"),
        (lambda: BASIS.boundary().trace(BASIS.zeros(), None), "interpolate"),
        (lambda: BASIS.interpolate(np.zeros(3)), f"{BASIS.N} DOFs"),
        (lambda: BASIS.probes(np.array([[2.0], [0.5]])), "outside"),
        (lambda: BASIS.probes(np.zeros((5, 2))), "Transpose"),
        (lambda: BASIS.dof_values(lambda x: x), "wrong shape"),
        (lambda: BASIS.dof_values(lambda x: x[0] * np.nan), "NaN"),
        (lambda: Basis(MESH, ElementVEM(2, space="regular")).project(1), "dof_values"),
        (lambda: ElementVEM(0), "at least 1"),
        (lambda: ElementVEM(1000), "at most"),
        (lambda: ElementVEM(1.5), "integer"),
        (lambda: ElementVEM(2, edge_dofs="gauss"), "'lobatto', 'moments'"),
        (lambda: ElementPolyDG(-1), "at least 0"),
        (lambda: asm(laplace, Basis(MESH, ElementVEM(2, stabilization=lambda *_: -1))), "negative"),
        (lambda: asm(laplace, Basis(MESH, ElementVEM(2, stabilization=lambda *_: [1]))), "shape"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises((ValueError, TypeError, AttributeError, NotImplementedError), match=message):
        call()


def test_scikit_fem_s_idioms_for_constants_and_deformed_meshes():
    basis = Basis(MESH, ElementVectorVEM(2) * skfem.ElementTriP0())
    assert 2 * BASIS.N + MESH.nelements == basis.N
    constants = Basis(skfem.MeshTri(), ElementVEM(2)).with_element(skfem.ElementTriP0())
    assert constants.with_element(ElementVEM(1)).N == 4
    u = basis.dof_values((lambda x: x, 0))
    assert MESH.translated(u[basis.nodal_dofs]).areas.sum() == pytest.approx(4)
