import numpy as np
import pytest
from scipy.spatial import cKDTree

from skfem_vem import generate

COUNTS = {
    generate.squares: lambda n: n * n,
    generate.random_quads: lambda n: n * n,
    generate.hexagons: lambda n: n * n + n // 2,
    generate.concave: lambda n: n * n,
    generate.diagonal: lambda n: 2 * n * n,
    generate.crisscross: lambda n: 4 * n * n,
    generate.voronoi: lambda n: n,
}
SIDES = {"left": (0, 0), "right": (0, 1), "bottom": (1, 0), "top": (1, 1)}
pytestmark = pytest.mark.filterwarnings("error")


def assert_tiles_unit_square(mesh):
    assert not mesh.repairs
    assert mesh.areas.min() > 0
    assert mesh.areas.sum() == pytest.approx(1, abs=1e-13)
    assert mesh.nvertices - mesh.nfacets + mesh.nelements == 1
    named = np.concatenate([mesh.boundaries[name] for name in SIDES])
    assert sorted(named) == list(mesh.boundary_facets())
    for name, (axis, value) in SIDES.items():
        assert (mesh.p[axis, mesh.facets[:, mesh.boundaries[name]]] == value).all()


def outline(mesh, cell):
    return {tuple(x) for x in mesh.p.T[mesh.cells[cell]].round(12)}


@pytest.mark.parametrize("family", COUNTS)
@pytest.mark.parametrize("n", [1, 2, 3, 4, 7, 49])
def test_families_tile_the_square(family, n):
    mesh = family(n)
    assert mesh.nelements == COUNTS[family](n)
    assert_tiles_unit_square(mesh)


def test_diagonals_rise():
    mesh = generate.diagonal(1)
    assert outline(mesh, 0) & outline(mesh, 1) == {(0, 0), (1, 1)}


def test_crisscross_meets_in_the_middle():
    mesh = generate.crisscross(1)
    assert all((0.5, 0.5) in outline(mesh, cell) for cell in range(4))


def test_concave_moves_inner_midpoints():
    corners = {(0, 0), (0.5, 0), (0.5, 0.5), (0, 0.5)}
    middles = {(0.25, 0), (0.6, 0.25), (0.25, 0.6), (0, 0.25)}
    assert outline(generate.concave(2), 0) == corners | middles


def test_random_quads_move_up_to_three_tenths_of_a_cell():
    shifts = 20 * (generate.random_quads(20).p - generate.squares(20).p)
    assert -0.3 <= shifts.min() < -0.29
    assert 0.29 < shifts.max() <= 0.3


def test_hexagons_are_hexagons_away_from_the_sides():
    mesh = generate.hexagons(9)
    assert set(np.delete(mesh.cells.sizes, mesh.f2t[0, mesh.boundary_facets()])) == {6}


@pytest.mark.parametrize("family", [generate.random_quads, generate.voronoi])
def test_the_seed_decides(family):
    assert np.array_equal(family(9, seed=3).p, family(9, seed=3).p)
    assert not np.array_equal(family(9, seed=3).p, family(9, seed=4).p)


def test_voronoi_vertices_are_nearest_to_their_cells_sites():
    mesh = generate.voronoi(200, lloyd=0, seed=5)
    tree = cKDTree(np.random.default_rng(5).random((2, 200)).T)
    sites = tree.query(mesh.centroids.T)[1]
    assert len(set(sites)) == 200
    for cell, site in zip(mesh.cells, tree.data[sites], strict=True):
        x = mesh.p.T[cell]
        assert np.hypot(*(x - site).T) == pytest.approx(tree.query(x)[0], abs=1e-12)


def test_lloyd_turns_four_cells_into_squares():
    mesh = generate.voronoi(4, lloyd=400)
    assert_tiles_unit_square(mesh)
    assert mesh.nvertices == 9
    assert mesh.areas == pytest.approx(0.25, abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_raw_voronoi_tiles_the_square(seed):
    assert_tiles_unit_square(generate.voronoi(1 + seed**3, lloyd=0, seed=seed))


@pytest.mark.parametrize("family", COUNTS)
def test_bad_counts_are_refused(family):
    with pytest.raises(ValueError, match="at least 1, got 0"):
        family(0)
    for bad in (2.5, "3", True, None):
        with pytest.raises(TypeError, match="must be an integer"):
            family(bad)


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="lloyd must be at least 0"):
        generate.voronoi(5, lloyd=-1)
    with pytest.raises(TypeError, match="seed must be an integer"):
        generate.random_quads(5, seed=0.5)
