import numpy as np
import pytest
from mesh_cases import PLACEMENTS, TURN, filled_u, grid

from skfem_vem import MeshPoly, generate
from skfem_vem.mesh.boxes import BoxTree, boxes_around


@pytest.mark.parametrize("count", [1, 2, 5, 37, 700])
def test_the_tree_finds_what_a_full_search_finds(count):
    rng = np.random.default_rng(count)
    items, asked = (boxes_around(rng.random((2, 2, n)) ** 4) for n in (count, 300))
    meets = (asked[0, ..., None] <= items[1, :, None]) & (items[0, :, None] <= asked[1, ..., None])
    found = np.zeros((300, count), dtype=int)
    for pairs in BoxTree(items).meeting(asked):
        np.add.at(found, pairs, 1)
    np.testing.assert_array_equal(found, meets.all(axis=0))


def test_points_are_found_on_a_strongly_graded_tilted_grid():
    lines = np.concatenate([[0], np.logspace(-9, 0, 40)])
    p, cells = grid(lines, lines)
    x = 10 ** np.random.default_rng(0).uniform(-10, 0, (2, 50, 40))
    column, row = np.searchsorted(lines, x) - 1
    found = MeshPoly(TURN @ p, cells).element_finder()(*np.tensordot(TURN, x, 1))
    np.testing.assert_array_equal(found, 40 * column + row)


@pytest.mark.parametrize("place", PLACEMENTS.values(), ids=PLACEMENTS)
def test_points_on_vertices_and_edges_get_a_cell_that_touches_them(place):
    mesh = generate.concave(5)
    finder = MeshPoly(place(mesh.p), mesh.cells).element_finder()
    assert all(vertex in mesh.cells[c] for vertex, c in enumerate(finder(*place(mesh.p))))
    tails, heads = mesh.p[:, mesh.facets].swapaxes(0, 1)
    assert (finder(*place(0.3 * tails + 0.7 * heads)) == mesh.f2t).any(axis=0).all()


def test_a_cell_that_is_not_star_shaped():
    finder = filled_u().element_finder()
    assert finder([0.5, 1.5, 2.5], 2).tolist() == [0, 1, 0]
    assert finder(3 + 1e-14, -1e-14) == 0
    assert finder([], []).shape == (0,)


@pytest.mark.parametrize("x", [1.5, -1e-9, 1e30, np.nan, np.inf])
def test_a_point_outside_is_named(x):
    finder = filled_u().restrict([0]).element_finder()
    with pytest.raises(ValueError, match="outside the mesh") as error:
        finder([0.5, x], [2, 2])
    assert f"({x:g}, 2)" in str(error.value)
