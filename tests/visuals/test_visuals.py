import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

from skfem_vem import generate
from skfem_vem.visuals import draw_mesh, plot_cells, plot_contours, plot_field

plt.switch_backend("agg")

SQUARE = np.array([[0, 1, 1, 0], [0, 0, 1, 1]])
HALVES = np.array([[0, 1, 2], [0, 2, 3]]).T
EDGES = np.array([[0, 1, 2, 3], [1, 2, 3, 0]])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def colour_at(ax, *point):
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform(point)
    return image[int(len(image) - row), int(column)] / 255


def segments(ax):
    return np.vstack([path.vertices for path in ax.collections[0].get_paths()]).reshape(-1, 3, 2)


def test_a_concave_cell_leaves_its_notch_empty():
    p = np.array([[0, 3, 3, 2, 2, 1, 1, 0], [0, 0, 3, 3, 1, 1, 3, 3]])
    ax = plot_cells(p, np.arange(8), np.array([0, 8]), [1], vmin=0, vmax=4, cmap="plasma")
    assert colour_at(ax, 1.5, 2) == pytest.approx([1, 1, 1, 1])
    assert colour_at(ax, 0.5, 2) == pytest.approx(plt.get_cmap("plasma")(0.25), abs=0.01)


def test_colours_within_a_large_triangle_follow_the_colour_map():
    ax = plot_field(SQUARE, HALVES, SQUARE[0], cmap="viridis")
    for x in (0.2, 0.5, 0.7):
        assert colour_at(ax, x, 0.4) == pytest.approx(plt.get_cmap("viridis")(x), abs=0.02)


def test_round_off_in_a_constant_does_not_show():
    ax = plot_field(SQUARE, HALVES, 1 + 1e-15 * SQUARE[0])
    assert colour_at(ax, 0.1, 0.5) == pytest.approx(colour_at(ax, 0.9, 0.5), abs=0.01)


@pytest.mark.parametrize(("levels", "length"), [([0.5, 1, 7], 1.5), (3, 2)])
def test_contours_of_a_plane(levels, length):
    p = SQUARE[:, HALVES.T.ravel()]
    ends = segments(plot_contours(p, np.arange(6).reshape(2, 3).T, p.sum(axis=0), levels))[:, :2]
    assert set(ends.sum(axis=2).ravel()) <= {0.5, 1, 1.5}
    assert np.hypot(*(ends[:, 1] - ends[:, 0]).T).sum() == pytest.approx(length * np.sqrt(2))


def test_contours_skip_triangles_with_nan():
    ends = segments(plot_contours(SQUARE, HALVES, [0, 1, 1, np.nan], [0.5]))[:, :2]
    assert sorted(ends.reshape(-1, 2).tolist()) == [[0.5, 0], [0.5, 0.5]]


@pytest.mark.parametrize("width", [0.2, 1, 5])
def test_legend_and_colour_bar_fit_and_cover_nothing(width):
    mesh = generate.concave(3)
    p = mesh.p * [[width], [1]]
    ax = plot_cells(p, mesh.cells.values, mesh.cells.offsets, mesh.areas, colorbar="area")
    draw_mesh(p, mesh.facets, mesh.boundaries, ax=ax)
    ax.figure.canvas.draw()
    legend, bar = ax.get_legend().get_window_extent(), ax.figure.axes[1].get_tightbbox()
    for box in (legend, bar):
        assert not box.overlaps(ax.bbox)
        assert ax.figure.bbox.count_contains(box.corners()) == 4
    assert not legend.overlaps(bar)
    assert ax.figure.axes[1].get_ylabel() == "area"


def test_any_name_reaches_the_legend():
    names = ["_hidden", r"$\oops$", "entrée"]
    ax = draw_mesh(SQUARE, EDGES, {name: np.array([i]) for i, name in enumerate(names)})
    ax.figure.savefig(io.BytesIO())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == names


def test_draws_onto_the_given_axis_only():
    figure, (left, right) = plt.subplots(1, 2)
    assert plot_field(SQUARE, HALVES, SQUARE[0], ax=left, colorbar=False) is left
    assert draw_mesh(SQUARE + 2, EDGES, ax=left) is left
    assert plt.get_fignums() == [figure.number]
    assert figure.axes == [left, right]
    assert not right.has_data()
    assert left.get_xlim() == pytest.approx((0, 3), abs=0.2)
    assert left.get_aspect() == 1
    assert left.show is plt.show


def test_bad_values_are_refused_before_a_figure_opens():
    with pytest.raises(ValueError, match=r"one real value per point, shape \(4,\)"):
        plot_field(SQUARE, HALVES, SQUARE)
    with pytest.raises(ValueError, match="all the values are NaN"):
        plot_field(SQUARE, HALVES, np.full(4, np.nan))
    with pytest.raises(ValueError, match="vmin must be less than vmax"):
        plot_field(SQUARE, HALVES, SQUARE[0], vmin=1, vmax=0)
    with pytest.raises(ValueError, match="at least 1"):
        plot_contours(SQUARE, HALVES, SQUARE[0], 0)
    assert not plt.get_fignums()


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"skfem-vem\[plot\]"):
        draw_mesh(SQUARE, EDGES)


def test_importing_does_not_load_matplotlib():
    code = "import sys, skfem_vem.visuals; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
