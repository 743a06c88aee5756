"""Periodic sides: how they are matched, and what keeps them."""

import pickle

import numpy as np
import pytest
from support import ROOT, mapped, rotation

from skfem_vem import MeshError, MeshPoly, generate, solve_stokes
from skfem_vem.mesh import frame_of
from skfem_vem.mesh.adjacency import Adjacency

X, Y = ("left", "right"), ("bottom", "top")


def torus():
    mesh = generate.voronoi(30, lloyd=2).with_subdomains({"west": lambda x: x[0] < 0.4})
    return mesh.with_periodic(X, Y)


def assert_joined(mesh, periods, nwalls=0):
    links = Adjacency(mesh)
    size = np.ptp(mesh.p)
    np.testing.assert_allclose(links.periods, periods, atol=1e-9 * np.abs(periods).max())
    joined = np.flatnonzero(links.partner >= 0)
    across = links.partner[joined]
    assert (links.partner[across] == joined).all()
    assert (mesh.f2t[1, joined] == -1).all()
    assert (links.cells[1, joined] == mesh.f2t[0, across]).all()
    shifts = (mesh.p[:, mesh.facets[:, across]] - mesh.p[:, mesh.facets[:, joined]]).reshape(2, -1)
    options = np.vstack([links.periods, -links.periods])[..., None]
    assert np.abs(shifts - options).max(axis=1).min(axis=0).max() < 1e-14 * size
    np.testing.assert_allclose(
        links.normals[:, joined], -links.normals[:, across], atol=1e-14 * size
    )
    assert len(mesh.boundary_facets()) == nwalls
    assert 2 * links.twins.shape[1] + nwalls == len(mesh.cells.values)


def test_each_side_gains_the_others_vertices_with_names_and_data(tmp_path):
    plain = generate.voronoi(30, lloyd=2)
    plain.save(tmp_path / "a.vtu", point_data={"f": plain.p[0] + 2 * plain.p[1]})
    mesh = MeshPoly.load(tmp_path / "a.vtu").with_periodic(X, Y)
    assert_joined(mesh, np.eye(2))
    count = len(plain.boundaries["left"]) + len(plain.boundaries["right"]) - 1
    assert len(mesh.boundaries["left"]) == len(mesh.boundaries["right"]) == count
    np.testing.assert_allclose(mesh.areas, plain.areas)
    np.testing.assert_allclose(mesh.point_data["f"], mesh.p[0] + 2 * mesh.p[1], atol=1e-14)
    assert not len(mesh.boundary_nodes())
    assert mesh.with_periodic(X[::-1]).nfacets == mesh.nfacets
    assert mesh.with_defaults().boundaries.keys() == plain.boundaries.keys()


@pytest.mark.parametrize(("scale", "origin"), [(1, 0), (1e-6, 0), (1, 1e6), (1e4, -3e7)])
def test_slanted_sides_of_any_size_and_place(scale, origin):
    matrix = scale * rotation(25) @ [[1, 0.4], [0, 1]]
    mesh = mapped(generate.voronoi(30), matrix).translated((origin, 2 * origin))
    assert_joined(mesh.with_periodic(X, Y), matrix.T)
    assert_joined(mesh.with_periodic(X).with_periodic(Y).refined(), matrix.T)


@pytest.mark.parametrize("offset", [1e-15, 1e-11, 1e-7, 1e-5])
def test_nearly_coincident_vertices_leave_no_speck(offset):
    mesh = generate.squares(4).morphed(None, lambda x: x[1] + offset * x[0] * np.sin(np.pi * x[1]))
    joined = mesh.with_periodic(X, Y)
    assert joined.nvertices == mesh.nvertices
    assert_joined(joined, np.eye(2))


def test_sides_from_a_file_of_six_digits():
    exact = mapped(generate.voronoi(60), rotation(25))
    mesh = exact.morphed(lambda x: x[0].round(6), lambda x: x[1].round(6)).with_periodic(X, Y)
    for other in mesh, mesh.refined(2).refined([0]):
        assert not len(other.boundary_facets())
        np.testing.assert_allclose(Adjacency(other).periods, rotation(25).T, atol=2e-6)
    assert mesh.nvertices == exact.with_periodic(X, Y).nvertices


def test_a_slit_that_ends_on_a_side_stays_open():
    p = [[0, 1, 2, 0, 1, 2, 0, 1, 2, 0], [0, 0, 0, 1, 1, 1, 2, 2, 2, 1]]
    mesh = MeshPoly(p, [[0, 1, 4, 3], [1, 2, 5, 4], [9, 4, 7, 6], [4, 5, 8, 7]], merge=False)
    assert_joined(mesh.with_defaults().with_periodic(X, Y).refined(), 2 * np.eye(2), nwalls=4)


def test_jagged_sides_in_several_pieces():
    fine = generate.squares(8).remove_elements(lambda x: np.abs(x[1] - 0.5) < 0.1)
    fine = fine.morphed(lambda x: x[0] + 0.04 * np.cos(8 * np.pi * x[1]))
    mesh = fine.refined(lambda x: x[0] < 0.2)
    nwalls = len(mesh.boundary_facets()) - 12 - 6
    assert_joined(mesh.with_periodic(X), [[1, 0]], nwalls)


def test_a_hexagon_has_three_pairs():
    angles = np.arange(6) * np.pi / 3
    cell = MeshPoly([np.cos(angles), np.sin(angles)], [range(6)])
    sides = cell._corner_facets
    mesh = cell.with_periodic(*([sides[i], sides[i + 3]] for i in range(3))).refined()
    normals = angles[:3] + np.pi / 6
    assert_joined(mesh, -np.sqrt(3) * np.transpose([np.cos(normals), np.sin(normals)]))


def test_sides_that_cannot_be_joined():
    mesh = generate.squares(4)
    with pytest.raises(MeshError, match=r"'left' and 'right' are not translates.* 0\.01 apart"):
        mesh.morphed(None, lambda x: x[1] * (1 + 0.02 * x[0])).with_periodic(X)
    with pytest.raises(MeshError, match=r"not translates.* 0\.0005 apart"):
        mesh.morphed(lambda x: x[0] * (1 + 0.001 * x[1])).with_periodic(X)
    with pytest.raises(MeshError, match=r"0\.125 apart.* 0\.75 and 1\b"):
        mesh.remove_elements(lambda x: np.hypot(x[0], x[1] - 0.375) < 0.2).with_periodic(X)
    with pytest.raises(MeshError, match="not translates"):
        mesh.with_periodic(("left", "top"))
    with pytest.raises(MeshError, match="face the same way"):
        mesh.with_periodic((mesh.boundaries["left"][:2], mesh.boundaries["left"][2:]))
    with pytest.raises(MeshError, match="'left' shares facets"):
        mesh.with_periodic(("left", "left"))
    with pytest.raises(MeshError, match="inside the mesh"):
        mesh.with_periodic(("left", mesh.facets_satisfying(lambda x: x[0] == 0.5)))
    with pytest.raises(MeshError, match="has no facets"):
        mesh.with_periodic(("left", lambda x: x[0] > 2))
    with pytest.raises(TypeError, match="pairs of sides"):
        mesh.with_periodic("left", "right")
    with pytest.raises(MeshError, match="periodic sides 'left' and 'right' are not translates"):
        mesh.with_periodic(X).morphed(None, lambda x: x[1] * (1 + x[0]))


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.refined(2),
        lambda m: m.refined(lambda x: x[0] < 0.2).refined(lambda x: x[0] + x[1] < 0.3),
        lambda m: pickle.loads(pickle.dumps(m)),
        lambda m: m.scaled(-2).translated((3, 4)).scaled((-0.5, 1)).scaled((1, -0.5)),
        lambda m: m.morphed(None, lambda x: x[1] + 0.1 * x[0] * x[1] * (1 - x[1])),
        lambda m: m.with_boundaries({"left": [0]}).with_subdomains({"a": [0]}).refined(),
        lambda m: m.restrict(True, skip_boundaries=True),
        lambda m: MeshPoly.from_meshio(m.to_meshio()),
        generate.dual,
        lambda m: generate.agglomerate(m, 6),
    ],
)
def test_new_meshes_stay_periodic(change):
    assert_joined(change(torus()), np.eye(2))


def test_refinement_is_graded_across_the_sides():
    mesh = generate.squares(4).with_periodic(X)
    for _ in range(5):
        mesh = mesh.refined(mesh.element_finder()([1e-6], [0.4]))
    assert mesh.cells.sizes.max() <= 8


def test_restriction_turns_lone_facets_into_walls():
    mesh = generate.squares(4).with_periodic(X, Y)
    assert_joined(mesh.remove_elements([0]), np.eye(2), nwalls=4)
    with pytest.warns(UserWarning, match=r"no longer periodic along \(1, 0\)"):
        assert_joined(mesh.restrict(lambda x: x[0] < 0.5), [[0, 1]], nwalls=8)


def test_files(tmp_path):
    mesh = mapped(torus(), rotation(10))
    mesh.save(tmp_path / "a.vtu")
    back = MeshPoly.load(tmp_path / "a.vtu")
    assert_joined(back, rotation(10).T)
    assert np.array_equal(back.p, mesh.p)
    assert back.boundaries.keys() == mesh.boundaries.keys()
    generate.squares(2).save(tmp_path / "b.vtu")
    for name, version in ("a", 2), ("b", 1):
        assert f'"ascii">\n{version}\n' in (tmp_path / f"{name}.vtu").read_text()
    for suffix in ("vtk", "obj", "msh"):
        with pytest.raises(MeshError, match="periodic sides"):
            mesh.save(tmp_path / f"a.{suffix}")


def test_a_periodic_gmsh_mesh_gains_no_vertex():
    plain = MeshPoly.load(ROOT / "tests/data/meshes/awkward/gmsh41_periodic.msh")
    mesh = plain.with_periodic(("inlet", "outlet"))
    assert mesh.nvertices == plain.nvertices
    assert_joined(mesh, [[2, 0]], len(plain.boundary_facets()) - 6)


def test_the_frame_follows_the_mesh(tmp_path):
    plain, box = generate.squares(4), [[-1, 0], [2, 3]]
    assert frame_of(plain).tolist() == [[0, 0], [1, 1]]
    mesh = plain._with_frame(box)
    mesh.save(tmp_path / "a.vtu")
    for other in (
        mesh.refined().refined([0]).with_defaults().with_periodic(X),
        generate.agglomerate(generate.dual(mesh), 4),
        pickle.loads(pickle.dumps(mesh)),
        MeshPoly.load(tmp_path / "a.vtu"),
    ):
        assert frame_of(other).tolist() == box
    assert frame_of(mesh.scaled((-1, 2)).translated((1, 1))).tolist() == [[-1, 1], [2, 7]]
    assert frame_of(mesh.morphed(lambda x: 5 * x[0])).tolist() == [[0, 0], [5, 1]]


def test_tilted_sides_far_from_the_origin_do_not_leak():
    mesh = mapped(generate.voronoi(12), rotation(17)).translated([5e5, -6.7e6])
    flow = solve_stokes(mesh.with_periodic(("left", "right")), body_force=12 * rotation(17)[:, 0])
    assert flow.flux("right") == pytest.approx(1, rel=1e-8)
