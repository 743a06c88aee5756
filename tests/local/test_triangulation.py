import numpy as np
import pytest

from skfem_vem.local.triangulation import triangulate


def circle(n):
    angles = 2 * np.pi * np.arange(n) / n
    return np.array([np.cos(angles), np.sin(angles)])


def subdivided(corners, pieces):
    start = np.array(corners, dtype=float).T
    steps = np.arange(pieces) / pieces
    return (start[..., None] + (np.roll(start, -1, axis=1) - start)[..., None] * steps).reshape(
        2, -1
    )


def spiral(n):
    s = np.linspace(1, 20, n // 2)
    direction = np.array([np.cos(s), np.sin(s)])
    return np.hstack([(s + 2) * direction, (s * direction)[:, ::-1]])


def comb(teeth):
    tops = [[(i + 0.5, 5), (i, 5), (i, 1), (i - 0.5, 1)] for i in range(teeth, 0, -1)]
    return np.array([(0.5, 0), (teeth + 0.5, 0), *np.concatenate(tops)]).T


U_SHAPE = [(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
POLYGONS = {
    "triangle": circle(3),
    "square": subdivided(SQUARE, 1),
    "hexagon": circle(6),
    "200-gon": circle(200),
    "1000-gon": circle(1000),
    "triangle with midpoints": subdivided([(0, 0), (1, 0), (0, 1)], 2),
    "square with 40 vertices": subdivided(SQUARE, 10),
    "U": subdivided(U_SHAPE, 1),
    "U with 24 vertices": subdivided(U_SHAPE, 3),
    "spiral": spiral(120),
    "comb": comb(12),
}
TURN = np.array([[np.cos(0.7), -np.sin(0.7)], [np.sin(0.7), np.cos(0.7)]])


def triangle_areas(p, triangles):
    a, b, c = p[:, triangles.T].swapaxes(0, 1)
    return ((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0]) / 2


def assert_tiles(p, triangles):
    """Positive triangles whose outlines add up to the polygon's cover it exactly once."""
    n = p.shape[1]
    assert triangles.shape == (n - 2, 3)
    assert triangle_areas(p, triangles).min() > 0
    edges = [(a, b) for t in triangles.tolist() for a, b in zip(t, t[1:] + t[:1], strict=True)]
    assert len(set(edges)) == len(edges)
    assert set(edges) - {(b, a) for a, b in edges} == {(i, (i + 1) % n) for i in range(n)}


@pytest.mark.parametrize("name", POLYGONS)
def test_triangles_tile_the_polygon_however_it_is_placed(name):
    p = POLYGONS[name]
    placed = [p, TURN @ p, 1e-6 * TURN @ p, 100 * TURN @ p + [[5e5], [6.7e6]]]
    triangles = triangulate(np.stack(placed, axis=-1))
    assert_tiles(p, triangles[0])
    assert (triangles == triangles[0]).all()


@pytest.mark.parametrize("name", ["triangle with midpoints", "square with 40 vertices", "comb"])
def test_collinear_vertices_of_a_thin_tilted_polygon_make_no_sliver(name):
    p = POLYGONS[name]
    triangles = triangulate((TURN @ (p * [[1], [1e-3]]))[..., None])[0]
    assert_tiles(p, triangles)
    areas = triangle_areas(p, triangles)
    assert areas.min() > areas.mean() / 10


@pytest.mark.parametrize("n", [4, 5, 8, 12, 13, 30, 101])
def test_a_batch_of_random_stars(n):
    rng = np.random.default_rng(n)
    x = circle(n)[..., None] * rng.uniform(0.1, 1, (n, 40))
    for cell, triangles in enumerate(triangulate(x)):
        assert_tiles(x[..., cell], triangles)


@pytest.mark.parametrize("pieces", [1, 5])
@pytest.mark.parametrize("step", [(1, 0), (1, -1), (1, 1)])
def test_a_tiny_edge_makes_only_one_needle(pieces, step):
    p = subdivided(U_SHAPE, pieces)
    p = TURN @ np.insert(p, 1, 1e-13 * np.array(step), axis=1)
    triangles = triangulate(p[..., None])[0]
    assert_tiles(p, triangles)
    assert (triangle_areas(p, triangles) < 1e-3).sum() == 1


def test_a_rhombus_is_cut_along_its_short_diagonal():
    p = np.array([[-5.0, 0, 5, 0], [0, -1, 0, 1]])
    assert all({1, 3} < set(triangle) for triangle in triangulate(p[..., None])[0])
