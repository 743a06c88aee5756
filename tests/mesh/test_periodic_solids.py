"""Periodic solids: the sides fit, stay joined, and carry bases that a wrong tie would spoil."""

import pickle
from functools import cache

import numpy as np
import pytest
import skfem
from scipy.linalg import eigh
from skfem.models import laplace, mass

from skfem_vem import (
    Basis,
    ElementPolyDG,
    ElementVEM,
    FacetBasis,
    InteriorFacetBasis,
    MeshError,
    MeshPoly3D,
    asm,
    generate,
)

X, Y, Z = ("left", "right"), ("bottom", "top"), ("front", "back")
TAU = 2 * np.pi
ORDERS = [1, 2, 4]
SHEAR = np.array([[1, 0.3, 0.17], [0.11, 1, 0.23], [0.07, 0.19, 1]]) / 3**0.5


def mapped(mesh, function):
    return mesh.morphed(*(lambda x, axis=axis: function(x)[axis] for axis in range(3)))


def wavy(x):
    return x + 0.05 * np.sin(TAU * x[[1, 2, 0]] + 1) * np.sin(TAU * x[[2, 0, 1]] + 2)


BOXES = {
    "one cube": lambda: generate.cubes(1),
    "tetrahedra": lambda: generate.tetrahedra(2),
    "crossed diagonals": lambda: MeshPoly3D.from_mesh(skfem.MeshTet().with_defaults()),
    "voronoi": lambda: generate.voronoi(8, dim=3, lloyd=1),
    "concave prisms": lambda: generate.extrude(generate.concave(2), 1, 1),
    "voronoi prisms": lambda: generate.extrude(generate.voronoi(5), 1, 2),
}


@cache
def torus(name):
    return BOXES[name]().with_periodic(X, Y, Z)


def assert_is_torus(mesh):
    """No boundary, and Euler's number is zero once joined entities count as one."""
    assert not len(mesh.boundary_facets()) + len(mesh.boundary_edges()) + len(mesh.boundary_nodes())
    kinds = mesh._vertex_originals, mesh._edge_originals, mesh._facet_originals
    vertices, edges, faces = (len(set(kind)) for kind in kinds)
    assert vertices - edges + faces - mesh.nelements == 0
    tangents = np.diff(mesh.p[:, mesh.edges], axis=1)[:, 0]
    noise = 1e-14 * np.abs(mesh.p).max()
    np.testing.assert_allclose(tangents, tangents[:, mesh._edge_originals], atol=noise, rtol=0)


@pytest.mark.parametrize("name", BOXES)
def test_cells_keep_their_shape_and_data(name):
    box = BOXES[name]()
    data = box._to_data()
    data.point_data["height"] = np.array([1, 2, 3]) @ box.p
    mesh = MeshPoly3D._from_data(data).with_periodic(X).with_periodic(Z, Y[::-1], X)
    assert_is_torus(mesh)
    np.testing.assert_allclose(mesh._periods, [[1, 0, 0], [0, 0, 1], [0, -1, 0]], atol=1e-14)
    np.testing.assert_allclose(mesh.volumes, box.volumes)
    np.testing.assert_allclose(mesh.point_data["height"], np.array([1, 2, 3]) @ mesh.p)
    assert mesh.boundaries.keys() == box.boundaries.keys()
    for facets in mesh.boundaries.values():
        assert mesh.facet_areas[facets].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: SHEAR @ x,
        lambda x: (SHEAR @ x).round(7),
        lambda x: SHEAR @ x + [[4e5], [-6e6], [100]],
        lambda x: x * [[1e-6], [-1e-6], [1e-8]],
    ],
    ids=["sheared", "rounded", "far", "mirrored microns"],
)
@pytest.mark.parametrize("name", ["tetrahedra", "voronoi"])
def test_boxes_anywhere(name, function):
    assert_is_torus(mapped(BOXES[name](), function).with_periodic(X, Y, Z))


def test_copies_stay_periodic(tmp_path):
    mesh = torus("voronoi")
    mesh.save(tmp_path / "torus.vtu")
    for copy in (
        MeshPoly3D.load(tmp_path / "torus.vtu"),
        MeshPoly3D.from_meshio(mesh.to_meshio()),
        pickle.loads(pickle.dumps(mesh)),
        mesh.scaled([1, -2, 3]),
        mesh.restrict(np.arange(8)[::-1], skip_boundaries=True),
        generate.extrude(generate.voronoi(5).with_periodic(X, Y), 2, 1).with_periodic(Z),
    ):
        assert_is_torus(copy)
        assert copy.repairs == ()


def test_warped_sides_are_split_alike():
    mesh = mapped(generate.cubes(3).with_periodic(X, Y, Z), wavy)
    assert_is_torus(mesh)
    assert mesh.volumes.sum() == pytest.approx(1, rel=1e-13)


def test_a_face_whose_neighbour_goes_is_boundary():
    mesh = generate.cubes(2).with_periodic(X)
    assert len(mesh.remove_elements([0]).boundary_facets()) == 16 - 2 + 4
    with pytest.warns(UserWarning, match=r"no longer periodic along \(1, 0, 0\)"):
        assert len(mesh.restrict(lambda x: x[0] < 0.5).boundary_facets()) == 16


def test_an_oriented_set_keeps_its_sense():
    mesh = generate.cubes(2).with_periodic(X)
    mesh = mesh.with_boundaries(
        {"in": mesh.facets_satisfying(lambda x: x[0] == 0, normal=[1, 0, 0])}
    )
    basis = FacetBasis(mesh.with_periodic(Y), ElementVEM(1), facets="in")
    assert asm(lambda w: w.n[0], basis) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.with_periodic(("left", "top")), "'left' and 'top' do not fit"),
        (lambda m: m.remove_elements([0]).with_periodic(X), r"areas are 0\.75 and 1\."),
        (lambda m: m.with_periodic(X).morphed(lambda x: x[0] * (1 + x[1])), "do not fit"),
        (lambda m: m.with_periodic((m.boundaries["left"][:1], m.boundaries["left"][1:2])), "face"),
        (lambda m: m.with_periodic(X, ("left", "top")), "Join each once"),
    ],
)
def test_sides_that_cannot_be_joined(call, message):
    with pytest.raises(MeshError, match=message):
        call(generate.cubes(2))


def wave(x):
    return np.sin(TAU * x[0] + 0.3) * np.cos(TAU * x[1] + 0.8) * np.sin(TAU * x[2] + 2)


@pytest.mark.parametrize("k", ORDERS)
@pytest.mark.parametrize("name", ["one cube", "crossed diagonals", "voronoi prisms"])
def test_each_cell_sees_the_dofs_that_it_would_on_its_own(name, k):
    # With its cells listed again, the mesh has the same faces but no joins.
    mesh = torus(name)
    plain = MeshPoly3D(mesh.p, [mesh.facets[facets] for facets in mesh._cell_facets])
    x = np.random.default_rng(0).random((3, 40))
    one, other = (Basis(m, ElementVEM(k)) for m in (mesh, plain))
    values = [basis.interpolator(basis.dof_values(wave))(x) for basis in (one, other)]
    np.testing.assert_allclose(*values, atol=2e-3)
    assert (one.doflocs[0, one.get_dofs("right")] == 0).all()
    assert not len(one.get_dofs())


@pytest.mark.parametrize("options", [{}, {"edge_dofs": "moments", "polynomials": "monomial"}])
@pytest.mark.parametrize("name", ["tetrahedra", "crossed diagonals"])
def test_joined_faces_share_the_frame_of_their_moments(name, options):
    basis = Basis(BOXES[name]().with_periodic(X), ElementVEM(4, **options))
    x = np.random.default_rng(0).random((3, 40))
    u = basis.dof_values(lambda x: (x[1] - 2 * x[2]) ** 4)
    np.testing.assert_allclose(basis.interpolator(u)(x), (x[1] - 2 * x[2]) ** 4, atol=1e-10)


def test_eigenvalues_of_the_torus():
    basis = Basis(generate.tetrahedra(3).with_periodic(X, Y, Z), ElementVEM(2))
    values = eigh(asm(laplace, basis).toarray(), asm(mass, basis).toarray(), eigvals_only=True)
    np.testing.assert_allclose(values[:7] / TAU**2, [0] + 6 * [1], rtol=0.03, atol=1e-8)


@pytest.mark.parametrize("k", ORDERS)
@pytest.mark.parametrize("name", ["one cube", "crossed diagonals"])
def test_both_sides_of_a_joined_face_agree(name, k):
    mesh, element = torus(name), ElementVEM(k)
    u = np.random.default_rng(0).random(Basis(mesh, element).N)
    for facets in (None, "right"):
        one, other = (InteriorFacetBasis(mesh, element, facets=facets, side=s) for s in (0, 1))
        np.testing.assert_allclose(one.interpolate(u), other.interpolate(u), atol=1e-12)
        np.testing.assert_allclose(one.normals, other.normals, atol=1e-12)


def test_the_cell_across_a_side_is_seen_where_it_is():
    mesh = generate.tetrahedra(1).with_periodic(X)
    basis = Basis(mesh, ElementPolyDG(2))
    u = basis.dof_values(lambda x: x[0] * x[1] + x[2] ** 2)
    across = InteriorFacetBasis(mesh, basis.elem, facets="left", side=1)
    x = across.global_coordinates()
    np.testing.assert_allclose(across.interpolate(u), (x[0] + 1) * x[1] + x[2] ** 2, atol=1e-13)
