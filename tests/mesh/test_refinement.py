from dataclasses import replace

import numpy as np
import pytest

from skfem_vem import generate
from skfem_vem.mesh import MeshError, MeshPoly


def u_shape():
    p = np.array([[0, 3, 3, 2, 2, 1, 1, 0], [0, 0, 3, 3, 1, 1, 3, 3]]) / 3
    return MeshPoly(p, [range(8), [5, 4, 3, 6]])


def bricks():
    p = [[0, 0.37, 1, 0, 0.37, 0.81, 1, 0, 0.81, 1], [0, 0, 0, 0.5, 0.5, 0.5, 0.5, 1, 1, 1]]
    return MeshPoly(p, [[0, 1, 4, 3], [1, 2, 6, 5, 4], [3, 4, 5, 8, 7], [5, 6, 9, 8]])


def dart():
    return MeshPoly([[0, 1, 1, 0, 0.7], [0, 0, 1, 1, 0.3]], [[0, 1, 2, 4], [0, 4, 2, 3]])


MESHES = {
    "squares": lambda: generate.squares(3),
    "triangles": lambda: generate.diagonal(3),
    "voronoi": lambda: generate.voronoi(20),
    "concave": lambda: generate.concave(3),
    "u_shape": u_shape,
    "bricks": bricks,
    "dart": dart,
}
pytestmark = pytest.mark.filterwarnings("error")


def length(mesh, facets):
    return np.hypot(*np.diff(mesh.p[:, mesh.facets[:, facets]], axis=1)).sum()


def assert_tiles_unit_square(mesh):
    assert not mesh.repairs
    assert mesh.areas.sum() == pytest.approx(1, abs=1e-13)
    assert mesh.nvertices - mesh.nfacets + mesh.nelements == 1
    assert length(mesh, mesh.boundary_facets()) == pytest.approx(4, abs=1e-13)


def outlines(mesh):
    return {frozenset(map(tuple, mesh.p.T[cell].round(12))) for cell in mesh.cells}


@pytest.mark.parametrize("family", [generate.squares, generate.diagonal])
def test_uniform_refinement_gives_the_next_mesh_of_the_family(family):
    assert outlines(family(3).refined()) == outlines(family(6))


@pytest.mark.parametrize("mesh", [generate.random_quads(12), dart()])
def test_quadrilaterals_give_four_quadrilaterals(mesh):
    assert list(mesh.refined().cells.sizes) == [4] * 4 * mesh.nelements


def test_hanging_nodes_join_the_neighbours_and_are_reused():
    mesh = generate.squares(2).refined([0])
    assert list(mesh.cells.sizes) == [4, 4, 4, 4, 5, 5, 4]
    assert outlines(mesh.refined([4, 5, 6])) == outlines(generate.squares(4))


def test_a_neighbour_is_split_before_it_gets_a_second_hanging_node():
    mesh = generate.squares(2).refined([0])
    inner = np.hypot(*(mesh.centroids - 0.375)).argmin()
    assert mesh.refined([inner]).nelements == 7 + 3 * 3


def test_an_empty_selection_changes_nothing():
    assert outlines(generate.concave(2).refined([])) == outlines(generate.concave(2))


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("towards", [(1, 1), (0.37, 0.5), "random"])
def test_shapes_stay_bounded(name, towards):
    mesh, rng = MESHES[name](), np.random.default_rng(0)
    first = mesh.refined().quality()
    for _ in range(32):
        if towards == "random":
            cells = [*rng.choice(mesh.nelements, 4), rng.choice(mesh.areas.argsort()[:20])]
        else:
            cells = [np.hypot(*(mesh.centroids.T - towards).T).argmin()]
        mesh = mesh.refined(cells)
    assert_tiles_unit_square(mesh)
    assert mesh.diameters.min() < (1e-2 if towards == "random" else 1e-6)
    assert mesh.nelements < 2500
    assert mesh.cells.sizes.max() <= 2 * MESHES[name]().cells.sizes.max()
    last = mesh.quality()
    assert last.star_radius.min() > first.star_radius.min() / 3
    assert last.shortest_edge.min() > first.shortest_edge.min() / 4


def test_a_tiny_edge_breeds_no_slivers():
    mesh = MeshPoly([[0, 1, 1, 1 - 1e-4, 0], [0, 0, 1 - 1e-4, 1, 1]], [range(5)])
    assert mesh.refined(3).quality().star_radius.min() > 0.35


@pytest.mark.parametrize("name", MESHES)
def test_names_and_data_are_kept(name):
    mesh = MESHES[name]().with_defaults()
    mesh = mesh.with_boundaries({"inner": np.flatnonzero(mesh.f2t[1] >= 0)}, boundaries_only=False)
    data = replace(
        mesh.with_subdomains({"first": [0]})._to_data(),
        point_data={"x": mesh.p.T, "label": np.arange(mesh.nvertices)},
        cell_data={"parent": np.arange(mesh.nelements)},
    )
    fine = MeshPoly._from_data(data).refined([0]).refined()
    assert_tiles_unit_square(fine)
    for key, facets in mesh.boundaries.items():
        assert length(fine, fine.boundaries[key]) == pytest.approx(length(mesh, facets))
    assert np.bincount(fine.cell_data["parent"], fine.areas) == pytest.approx(mesh.areas)
    assert list(fine.subdomains["first"]) == list(np.flatnonzero(fine.cell_data["parent"] == 0))
    assert fine.point_data["x"] == pytest.approx(fine.p.T, abs=1e-14)
    assert set(fine.point_data["label"]) == set(range(mesh.nvertices))
    assert np.array_equal(fine.p[:, : mesh.nvertices], mesh.p)


@pytest.mark.parametrize("cells", [[0], [0, 2], [0, 1, 2, 3]])
def test_a_slit_stays_open(cells):
    p = [[0, 1, 2, 0, 1, 2, 0, 1, 2, 0], [0, 0, 0, 1, 1, 1, 2, 2, 2, 1]]
    mesh = MeshPoly(p, [[0, 1, 4, 3], [1, 2, 5, 4], [9, 4, 7, 6], [4, 5, 8, 7]], merge=False)
    fine = mesh.refined(cells)
    assert length(fine, fine.boundary_facets()) == pytest.approx(10)


def test_refinement_stops_at_round_off():
    mesh = generate.squares(1)
    with pytest.raises(MeshError, match="round-off"):
        for _ in range(60):
            mesh = mesh.refined([mesh.centroids.sum(axis=0).argmax()])
    assert mesh.diameters.min() < 1e-11


def test_a_quadrilateral_with_a_tiny_edge_splits_like_a_triangle():
    fine = MeshPoly([[0, 1, 1, 0], [0, 0, 1, 1e-13]], [range(4)]).refined(3)
    assert fine.areas == pytest.approx(np.full(64, 1 / 128))
