"""What `MeshPoly3D` mends, what it refuses, and its copies."""

import meshio
import numpy as np
import pytest
from skfem import MeshHex, MeshTet, MeshTet2, MeshTri

from skfem_vem import MeshError, MeshPoly, MeshPoly3D, generate

CORNERS = np.array([[0, 1, 1, 0] * 2, [0, 0, 1, 1] * 2, [0] * 4 + [1] * 4], dtype=float)
CUBE = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
TETRAHEDRON = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]


def boxes(*specs):
    """Points and cells of cubes (x, y, z, size), each with points of its own."""
    p = np.hstack([CORNERS * size + np.c_[origin] for *origin, size in specs])
    return p, [np.add(CUBE, 8 * i) for i in range(len(specs))]


def lists_of(mesh):
    return [[face.tolist() for face in mesh.facets[facets]] for facets in mesh._cell_facets]


def surface(mesh):
    return mesh.facet_areas[mesh.boundary_facets()].sum()


def test_faces_may_run_either_way_and_start_anywhere():
    given, rng = generate.voronoi(12, dim=3, lloyd=1), np.random.default_rng(0)
    cells = [
        [np.roll(face, rng.integers(3))[:: rng.choice([1, -1])] for face in cell]
        for cell in lists_of(given)
    ]
    mesh = MeshPoly3D(given.p, cells)
    assert np.allclose(mesh.volumes, given.volumes)
    assert np.array_equal(mesh.f2t, given.f2t)
    assert np.allclose(mesh._area_vectors, given._area_vectors)


@pytest.mark.parametrize("noise", [0, 1e-9])
def test_cells_with_points_of_their_own_are_joined(noise):
    p, cells = boxes(*[(*origin, 1) for origin in np.ndindex(2, 2, 2)])
    p += noise * np.random.default_rng(0).normal(size=p.shape)
    with pytest.warns(UserWarning, match="merged 37 coincident points"):
        assert np.isclose(surface(MeshPoly3D(p, cells)), 24)


def test_a_slit_stays_open_in_a_file(tmp_path):
    mesh = MeshPoly3D(*boxes((0, 0, 0, 1), (1, 0, 0, 1)), merge=False)
    mesh.save(tmp_path / "a.vtu")
    assert surface(MeshPoly3D.load(tmp_path / "a.vtu")) == surface(mesh) == 12


@pytest.mark.parametrize(("turn", "digits"), [(0, 15), (0.7, 15), (0.7, 6)])
def test_an_octree_lists_its_hanging_nodes(turn, digits):
    specs = [(*origin, 1) for origin in np.ndindex(2, 2, 2)][1:]
    specs += [(*np.divide(origin, 2), 0.5) for origin in np.ndindex(2, 2, 2)][:-1]
    specs += [(*np.divide(origin, 4) + 0.5, 0.25) for origin in np.ndindex(2, 2, 2)]
    p, _ = boxes(*specs)
    c, s = np.cos(turn), np.sin(turn)
    p = np.array([[c, s, 0], [-s * c, c * c, s], [s * s, -s * c, c]]) @ p
    p = p.round(digits)
    cells = [("hexahedron", np.arange(p.shape[1]).reshape(-1, 8)), ("quad", [[0, 1, 2, 3]])]
    with pytest.warns(UserWarning, match="hanging nodes"):
        mesh = MeshPoly3D.from_meshio(meshio.Mesh(p.T, cells, cell_sets={"shelf": [[], [0]]}))
    assert np.isclose(surface(mesh), 24)
    assert np.allclose(mesh.volumes, [size**3 for *_, size in specs])
    assert len(mesh.boundaries["shelf"]) == 7 or digits == 6  # where rounding warps the faces
    assert np.allclose(mesh.facet_areas[mesh.boundaries["shelf"]].sum(), 1)
    assert mesh.nvertices - mesh.nedges + mesh.nfacets - mesh.nelements == 1


def test_a_quadrilateral_may_meet_two_triangles():
    p = np.c_[CORNERS, [0.5, 0.5, 2]]
    cells = [CUBE, *(np.array(v)[TETRAHEDRON] for v in ([4, 5, 6, 8], [4, 6, 7, 8]))]
    with pytest.warns(UserWarning, match="split 1 face"):
        assert MeshPoly3D(p, cells)._cell_facets.sizes.tolist() == [7, 4, 4]


def test_a_face_may_pass_over_a_vertex_of_its_own_cell():
    p = np.c_[CORNERS, [0.5, 0, 1], [0.5, 1, 1]]
    with pytest.warns(UserWarning, match="2 hanging nodes"):
        mesh = MeshPoly3D(p, [[CUBE[0], [4, 8, 9, 7], [8, 5, 6, 9], *CUBE[2:]]])
    assert (mesh.volumes.tolist(), mesh.nedges) == ([1], 15)


def test_a_collapsed_hexahedron_is_a_prism():
    mesh = MeshPoly3D(CORNERS, [np.array([0, 1, 2, 2, 4, 5, 6, 6])[CUBE]])
    assert (mesh.volumes.tolist(), mesh.nfacets, mesh.nvertices) == ([0.5], 5, 6)


def test_morphing_splits_warped_faces_and_keeps_their_names():
    mesh = generate.cubes(2).morphed(None, None, lambda x: x[2] * (1 + x[0] * x[1] / 4))
    assert mesh.repairs == ("split 8 warped faces into triangles",)
    assert (len(mesh.boundaries["back"]), len(mesh.boundaries["front"])) == (8, 4)
    assert np.isclose(mesh.volumes.sum(), 1 + 1 / 16, atol=0.006)


def test_a_cell_whose_centroid_is_outside_has_an_apex():
    ell = MeshPoly([[0, 9, 9, 1, 1, 0], [0, 0, 1, 1, 9, 9]], [range(6)])
    mesh = generate.extrude(ell, 5, 1)
    assert np.allclose(mesh._apexes[:2], 0.5)
    assert mesh.element_finder()(8, 0.5, 1) == 0
    with pytest.raises(ValueError, match=r"\(3, 3, 1\) is outside"):
        mesh.element_finder()(3, 3, 1)


def pentagram():
    angles = 4 * np.pi / 5 * np.arange(5)
    p = np.c_[[np.cos(angles), np.sin(angles), 0 * angles], [0, 0, 1], [0, 0, -1]]
    return p, [[[i, (i + 1) % 5, tip] for i in range(5) for tip in (5, 6)]]


FAULTS = {
    "Cell 1, .* is open": (boxes((0, 0, 0, 1), (2, 0, 0, 1))[0], [CUBE, np.add(CUBE, 8)[1:]]),
    "Cell 0, .* is flat": (CORNERS, [TETRAHEDRON]),
    "Cell 0 is open or flat": (CORNERS, [CUBE[:3]]),
    "Cell 0 has a face with 2": (CORNERS, [[*CUBE, [0, 1]]]),
    "Cell 0, .* one surface": (boxes((0, 0, 0, 1), (2, 0, 0, 1))[0], [[*CUBE, *np.add(CUBE, 8)]]),
    "Cell 0, .* self-intersecting": pentagram(),
    "Cell 0, .* (crosses itself|is flat)": (CORNERS[:, [0, 1, 2, 3, 5, 4, 6, 7]], [CUBE]),
    "Cells 0 and 1 overlap: .* inverted": (
        np.c_[CORNERS[:, [0, 1, 3, 4]], [0.1, 0.1, 0.1]],
        [TETRAHEDRON, np.array([0, 1, 2, 4])[TETRAHEDRON]],
    ),
    "Cells 0 and 1 overlap: .* twice": (CORNERS, [CUBE, CUBE]),
    "Cells 0 and 1 overlap near": boxes((0, 0, 0, 1), (0.3, 0.3, 0.3, 0.2)),
    "Cells . and . overlap near": boxes((0, 0, 0, 1), (0.9, 0.9, 0.9, 1)),
    "Cells . and . overlap n": boxes((0, 0, 0, 1), (0.9, 0.9, 0, 1)),
    "Cells 0 and 1 overlap n": (
        np.c_[CORNERS * [[9], [1], [1]], CORNERS * [[1], [9], [1]] + [[7.5], [-0.6], [0.9]]],
        [CUBE, np.add(CUBE, 8)],
    ),
    "faces that do not match": boxes((0, 0, 0, 1), (1, 0.1, 0.1, 0.5)),
    "that do not match": boxes((0, 0, 0, 1), (1, 0.9, 0.9, 1)),
    "list of faces": (CORNERS, [[0, 1, 3, 4]]),
    "no cells": (CORNERS, []),
    "subtract 1": (CORNERS, [np.add(CUBE, 1)]),
    "transpose": (CORNERS.T, [CUBE]),
    r"shape \(3, nvertices\)": (CORNERS[:2], [CUBE]),
    "NaN": (CORNERS * np.nan, [CUBE]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named(message):
    with pytest.raises(MeshError, match=message):
        MeshPoly3D(*FAULTS[message])


def test_a_cell_that_no_point_sees_whole_is_refused():
    u = [[0, 3, 3, 2, 2, 1, 1, 0], [0, 0, 2, 2, 1, 1, 2, 2]]
    with pytest.raises(MeshError, match=r"Cell 0, .* not star-shaped"):
        generate.extrude(MeshPoly(u, [range(8)]), 1, 1)


@pytest.mark.parametrize("mesh", [MeshTri(), MeshTet2(), "a.msh"])
def test_from_mesh_refuses_other_meshes(mesh):
    with pytest.raises(MeshError, match="MeshTet"):
        MeshPoly3D.from_mesh(mesh)


@pytest.mark.parametrize("kind", [MeshTet, MeshHex])
def test_selections_are_those_of_scikit_fem(kind):
    given = kind().refined(1)
    mesh = MeshPoly3D.from_mesh(given)
    for method in ("nodes_satisfying", "facets_satisfying", "elements_satisfying"):
        found, expected = (getattr(m, method)(lambda x: x[2] < 0.4) for m in (mesh, given))
        assert np.array_equal(found, expected)
    assert np.array_equal(mesh.boundary_edges(), np.sort(given.boundary_edges()))
    assert np.array_equal(mesh.interior_nodes(), given.interior_nodes())
    assert mesh.p[:, mesh.normalize_nodes((1, 0.5, 0))].tolist() == [[1], [0.5], [0]]
    middle = mesh.facets_satisfying(lambda x: x[2] == 0.5, normal=[0, 0, -1])
    is_level = [np.ptp(mesh.p[2, face]) == 0 for face in mesh.facets[np.asarray(middle)]]
    assert (mesh.centroids[2, mesh.f2t[middle.ori, middle]][is_level] > 0.5).all()


def test_restrict_and_mirror_keep_names_and_their_insides():
    mesh = generate.cubes(3).with_subdomains({"core": [13], "low": lambda x: x[2] < 0.6})
    mesh = mesh.with_boundaries({"skin": mesh.facets_around("core")})
    part, vertices = mesh.restrict("low", return_mapping=True)
    assert np.array_equal(part.p, mesh.p[:, vertices])
    assert (len(part.boundaries["left"]), len(part.boundaries["back"])) == (6, 0)
    bent = mesh.morphed(lambda x: -x[0] * (1 + x[1] * x[2] / 9))
    for m in (part, mesh.scaled([-1, 1, 1]), bent):
        skin = m.boundaries["skin"]
        assert (m.f2t[skin.ori, skin] == m.subdomains["core"]).all()
    hollow = mesh.remove_elements("core")
    assert np.isclose(surface(hollow), 6 + 6 / 9)
    assert np.isin(hollow.boundaries["skin"], hollow.boundary_facets()).all()


def test_extrude_carries_names_over():
    base = generate.squares(3).with_subdomains({"core": [4]})
    mesh = generate.extrude(base.with_boundaries({"skin": base.facets_around("core")}), 0.3, 2)
    skin = mesh.boundaries["skin"]
    assert mesh.subdomains["core"].tolist() == [4, 13]
    assert sorted(mesh.f2t[skin.ori, skin]) == [4] * 4 + [13] * 4
    assert np.array_equal(mesh.boundaries["back"], mesh.facets_satisfying(lambda x: x[2] == 0.3))


def test_voronoi_cells_hold_the_points_nearest_to_their_sites():
    sites = np.random.default_rng(5).random((3, 30))
    finder = generate.voronoi(30, dim=3, lloyd=0, seed=5).element_finder()
    x = np.random.default_rng(0).random((3, 500))
    nearest = np.linalg.norm(x[:, :, None] - sites[:, None], axis=0).argmin(axis=1)
    assert np.array_equal(finder(*x), finder(*sites)[nearest])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: generate.cubes(0), "n must"),
        (lambda: generate.tetrahedra(10**5), "memory"),
        (lambda: generate.voronoi(5, dim=4), "2 or 3"),
        (lambda: generate.extrude(generate.squares(1), -1, 1), "height"),
        (lambda: generate.extrude(generate.cubes(1), 1, 1), "2-D"),
        (lambda: generate.dual(generate.cubes(1)), "2-D"),
        (lambda: generate.agglomerate(generate.cubes(2), 2), "2-D"),
        (lambda: generate.cubes(1).scaled([1, 2]), "three numbers"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("method", ["refined", "curved", "quality", "draw"])
def test_plane_methods_say_so(method):
    with pytest.raises(NotImplementedError, match=f"{method} is for 2-D"):
        getattr(generate.cubes(1), method)(*["left"] * (method == "curved"))
