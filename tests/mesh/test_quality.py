import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.optimize import linprog

from skfem_vem import generate
from skfem_vem.mesh import MeshPoly

U_SHAPE = [[0, 3, 3, 2, 2, 1, 1, 0], [0, 0, 3, 3, 1, 1, 3, 3]]


def polygon(p):
    return MeshPoly(p, [range(len(p[0]))])


def radius_by_linprog(x):
    edges = np.roll(x, -1, axis=0) - x
    normals = edges[:, ::-1] * [1, -1] / np.hypot(*edges.T)[:, None]
    matrix = np.column_stack([normals, np.ones(len(x))])
    return max(0, -linprog([0, 0, -1], matrix, (normals * x).sum(axis=1), bounds=(None, None)).fun)


def spiky_polygons():
    rng = np.random.default_rng(0)
    points, cells = [], []
    for i, n in enumerate(rng.integers(4, 40, 80)):
        angles = 2 * np.pi * (np.arange(n) + rng.uniform(0, 0.8, n)) / n
        x = rng.uniform(rng.uniform(0.1, 1), 1, n) * [np.cos(angles), np.sin(angles)]
        cells.append(sum(map(len, cells)) + np.arange(n))
        points.append(x + np.array([[3 * i], [0]]))
    return MeshPoly(np.hstack(points), cells)


@pytest.mark.parametrize(
    "make",
    [
        spiky_polygons,
        lambda: generate.voronoi(60, lloyd=0),
        lambda: generate.concave(3),
        lambda: generate.hexagons(5),
    ],
)
def test_star_radius_agrees_with_linprog(make):
    mesh = make()
    expected = [radius_by_linprog(mesh.p.T[cell]) for cell in mesh.cells]
    assert mesh.quality().star_radius == pytest.approx(expected / mesh.diameters, abs=1e-9)


@pytest.mark.parametrize("angle", [0, 0.3, np.pi / 4, np.pi / 2, 2])
@pytest.mark.parametrize("height", [1, 0.2, 1e-4])
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-9, 0), (1e3, 5e6)])
def test_rectangles_with_collinear_vertices(angle, height, scale, shift):
    p = np.array([[0, 0.1, 0.5, 1, 1, 0.7, 0.3, 0], [0, 0, 0, 0, 1, 1, 1, 1]]) * [[1], [height]]
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    quality, diameter = polygon(scale * turn @ p + shift).quality(), np.hypot(1, height)
    assert quality.star_radius == pytest.approx(height / 2 / diameter, rel=1e-6)
    assert quality.shortest_edge == pytest.approx(min(0.1, height) / diameter, rel=1e-6)


def test_regular_polygon_with_many_sides():
    angles = np.arange(200) * np.pi / 100
    quality = polygon([np.cos(angles), np.sin(angles)]).quality()
    assert quality.star_radius == pytest.approx(np.cos(np.pi / 200) / 2, abs=1e-11)


def test_cells_that_no_disc_sees():
    seen_from_a_line = [[0, 2, 2, 3, 3, 1, 1, 0], [0, 0, 1, 1, 2, 2, 1, 1]]
    assert polygon(U_SHAPE).quality().star_radius == 0
    assert polygon(seen_from_a_line).quality().star_radius == 0


def test_summary_names_the_worst_cell():
    lines = str(MeshPoly(U_SHAPE, [[5, 4, 3, 6], range(8)]).quality()).splitlines()
    assert lines[0].startswith("Quality of 2 cells")
    assert lines[1].split()[-4:] == ["0", "0.112", "0.224", "1"]
    assert lines[3] == "Cells that are not star-shaped: 1"


def test_plot_shows_the_chosen_measure():
    plt.switch_backend("agg")
    quality = generate.voronoi(9).quality()
    ax = quality.plot("shortest_edge")
    assert np.array_equal(ax.collections[0].get_array(), quality.shortest_edge)
    plt.close(ax.figure)
    with pytest.raises(ValueError, match="'star_radius' or 'shortest_edge'"):
        quality.plot("area")
