"""`generate.fill`: what it keeps, names and refuses."""

import subprocess
import sys

import numpy as np
import pytest

from skfem_vem import MeshPoly, generate, solve_stokes

shapely = pytest.importorskip("shapely")
box, UNIT = shapely.box, shapely.box(0, 0, 1, 1)


def disc(x, y, radius, quad_segs=64):
    return shapely.Point(x, y).buffer(radius, quad_segs=quad_segs)


def length(mesh, name):
    tails, heads = mesh.p[:, mesh.facets[:, mesh.boundaries[name]]].swapaxes(0, 1)
    return np.hypot(*(heads - tails)).sum()


def has_vertices(mesh, points):
    return set(map(tuple, points)) <= set(map(tuple, mesh.p.T))


def flux(mesh, k=3):
    return solve_stokes(mesh, k, pressure={"left": 1, "right": 0}).flux("right")


def test_a_box_gets_plain_squares():
    mesh, squares = generate.fill(UNIT, 0.125), generate.squares(8)
    assert np.array_equal(mesh.p, squares.p)
    assert sorted(map(tuple, mesh.cells)) == sorted(map(tuple, squares.cells))
    assert set(mesh.boundaries) == {"left", "right", "bottom", "top"}


def test_uncut_squares_list_their_vertices_alike():
    mesh = generate.fill(UNIT - disc(0.5, 0.5, 0.25), 1 / 16)
    whole = np.flatnonzero((mesh.cells.sizes == 4) & (mesh.areas == 1 / 256))
    x = mesh.p[:, mesh.cells.values[mesh.cells.positions(whole)]]
    assert len(whole) > 150
    assert (16 * (x - x[..., :1]) == [[[0, 1, 1, 0]], [[0, 0, 1, 1]]]).all()


@pytest.mark.parametrize("scale, origin", [(1, 0), (3e-6, 0), (70, 5.4e6)])
def test_a_dense_outline_is_thinned_but_keeps_its_area_and_corners(scale, origin):
    shape = UNIT - disc(0.4, 0.5, 0.3, 5000) - box(0.6, 0.45, 0.83, 0.57)
    shape = shapely.transform(shape, lambda x: origin + scale * x)
    mesh = generate.fill(shape, scale / 8)
    assert mesh.cells.sizes.max() < 16
    assert mesh.areas.sum() == pytest.approx(shape.area, rel=1e-9 if origin else 1e-12, abs=0)
    assert has_vertices(mesh, origin + scale * np.array([(0.83, 0.45), (0.83, 0.57), (1, 1)]))
    walls = shapely.points(mesh.p.T[mesh.boundary_nodes()])
    assert shapely.distance(walls, shape.boundary).max() < 0.01 * scale / 8


@pytest.mark.parametrize("wave", [lambda n: n % 2, lambda n: np.sin(n / 7)], ids=["saw", "sine"])
def test_no_cell_gets_all_the_corners_of_a_rough_wall(wave):
    n = np.arange(1500)
    wall = np.column_stack([0.3 + 1e-5 * n, 0.4 + 2e-6 * wave(n)])
    shape = shapely.Polygon([(0, 0), *wall, (1, 0), (1, 1), (0, 1)])
    mesh = generate.fill(shape, 1)
    assert mesh.cells.sizes.max() <= 100
    assert mesh.areas.sum() == pytest.approx(shape.area, rel=1e-12)


def test_thinning_does_not_cross_a_thin_wall():
    shape = UNIT - (disc(0.5, 0.5, 0.3, 500) - disc(0.5, 0.5, 0.3 - 1e-5, 400))
    mesh = generate.fill(shape, 0.2)
    assert mesh.areas.sum() == pytest.approx(shape.area, rel=1e-12)


def test_slivers_are_merged():
    mesh = generate.fill(shapely.Polygon([(0, 0), (1, 0), (1, 1), (1e-7, 1), (0, 0.76)]), 0.25)
    assert mesh.nelements == 16
    mesh = generate.fill(UNIT - box(0.5 + 1e-9, 0.5 + 1e-9, 1, 1), 0.25)
    assert (mesh.areas / mesh.diameters**2).min() > 0.1
    mesh = generate.fill(disc(0, 0, 1), 0.1)
    assert mesh.areas.min() >= 0.25 * 0.1**2


def test_fluid_does_not_pass_where_walls_touch(tmp_path):
    diamond = shapely.Polygon([(0.5, 0), (0.7, 0.5), (0.5, 1), (0.3, 0.5)])
    for shape in UNIT - diamond, box(0, 0, 0.5, 0.5) | box(0.5, 0.5, 1, 1):
        generate.fill(shape, 0.25).save(tmp_path / "mesh.vtu")
        assert abs(flux(MeshPoly.load(tmp_path / "mesh.vtu"), 2)) < 1e-12


def test_a_small_hole_that_touches_a_wall():
    shape = UNIT - shapely.Polygon([(0.3, 0), (0.3001, 1e-4), (0.2999, 1e-4)])
    assert generate.fill(shape, 1).areas.sum() == pytest.approx(1 - 1e-8, abs=1e-14)


def test_curved_walls_may_move_and_slip():
    """A turning cylinder takes all the fluid along if the outer wall lets it slip."""
    ring = disc(0, 0, 1, 256) - disc(0, 0, 0.5, 256)
    mesh = generate.fill(ring, 0.25, boundaries={"shaft": disc(0, 0, 0.6)})
    spin = {"shaft": lambda x: [-x[1], x[0]]}
    flow = solve_stokes(mesh, 3, dirichlet=spin, slip="walls", stress="symmetric")
    assert flow.velocity([0.9, 0]) == pytest.approx([0, 0.9], abs=0.009)


def test_a_narrow_gap_refines_by_itself():
    """Lubrication theory gives the flux between a cylinder and two walls."""
    gap, radius = 1e-3, 0.499
    mesh = generate.fill(UNIT - disc(0.5, 0.5, radius, 512), 0.5)
    exact = 2 * 2 * gap**2.5 / (9 * np.pi * np.sqrt(2 * radius))
    assert flux(mesh, 2) == pytest.approx(exact, rel=0.01)


def test_a_slanted_channel_refines_by_itself():
    mesh = generate.fill(shapely.LineString([(0, 0), (1, 0.6)]).buffer(0.005, cap_style="flat"), 1)
    assert np.median(mesh.diameters) < 0.03


def test_an_orifice_refines_by_itself():
    """Through a slit of width w in a thin plate, the flux is π w² Δp / 32."""
    mesh = generate.fill(UNIT - box(0.5, 0, 0.500001, 0.41) - box(0.5, 0.42, 0.500001, 1), 0.5)
    assert flux(mesh) == pytest.approx(np.pi * 0.01**2 / 32, rel=0.01)


@pytest.mark.slow
def test_a_hairline_gap_gets_stretched_cells():
    mesh = generate.fill(UNIT - box(0.4, 1e-9, 0.6, 1), 0.25)
    assert mesh.nelements < 20_000
    assert mesh.areas.sum() == pytest.approx(0.8 + 2e-10, abs=1e-12)


def test_size_as_a_function_is_only_asked_within_the_shape():
    def size(x):
        radius = np.hypot(*x)
        return np.where(radius < 1.001, 0.02 + 0.2 * radius, np.nan)

    mesh = generate.fill(disc(0, 0, 1), size)
    widths = np.sqrt(mesh.areas) / size(mesh.centroids)
    assert 0.4 < np.median(widths) < widths.max() < 1.2


@pytest.mark.parametrize(
    "inlet",
    [
        shapely.LineString([(0, 0.31), (0, 0.47)]),
        box(-1, 0.31, 0, 0.47),
        lambda x: (x[0] == 0) & (abs(x[1] - 0.39) < 0.08),
    ],
)
def test_names_end_where_they_are_told_to(inlet):
    post = disc(0.6, 0.5, 0.2)
    named = {"inlet": inlet, "post": post, "outlet": shapely.LineString([(1, 0), (1, 1)])}
    mesh = generate.fill(UNIT - post - disc(0.2, 0.8, 0.1), 0.25, boundaries=named)
    lengths = [length(mesh, name) for name in ("inlet", "outlet", "left", "top")]
    assert lengths == pytest.approx([0.16, 1, 1, 1], abs=1e-10)
    assert length(mesh, "post") == pytest.approx(0.4 * np.pi, rel=2e-3)
    assert length(mesh, "walls") == pytest.approx(0.2 * np.pi, rel=2e-3)


def test_a_name_on_a_slanted_side():
    line = shapely.LineString([(0.1, 0.7 * 0.9), (0.3, 0.7 * 0.7)])
    mesh = generate.fill(shapely.Polygon([(0, 0), (1, 0), (0, 0.7)]), 0.2, boundaries={"a": line})
    assert length(mesh, "a") == pytest.approx(line.length)
    assert set(mesh.boundaries) == {"a", "left", "bottom", "walls"}


def test_subdomains_may_overlap_share_edges_and_stick_out():
    shape = shapely.Polygon([(0, 0), (1, 0), (1, 0.7), (0, 1)])
    regions = {
        "out": box(-1e9, -1e9, 0.33, 1e9),
        "next": box(0.33, 0.1, 0.6, 2) & shape,
        "over": disc(0.4, 0.4, 0.2, 2000),
        "speck": disc(0.81, 0.3, 1e-3),
        "all": shape,
    }
    mesh = generate.fill(shape, 0.25, subdomains=regions)
    assert mesh.cells.sizes.max() < 25
    for name, region in regions.items():
        area = mesh.areas[mesh.subdomains[name]].sum()
        assert area == pytest.approx((region & shape).area, rel=1e-8, abs=0)


def test_many_subdomains_may_meet_at_a_point():
    rim = 0.4 + np.array([[np.cos(a), np.sin(a)] for a in np.arange(17) * np.pi / 8])
    slices = {str(i): shapely.Polygon([(0.4, 0.4), *rim[i : i + 2]]) for i in range(16)}
    assert generate.fill(UNIT, 0.25, subdomains=slices).nelements < 150


@pytest.mark.parametrize(
    "shape, size, options, message",
    [
        (shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), 1, {}, r"intersection at \(0.5, 0.5\)"),
        (shapely.MultiPolygon([UNIT, box(0.5, 0, 2, 1)]), 1, {}, "union_all"),
        (UNIT - UNIT, 1, {}, "shape is empty"),
        (UNIT.exterior, 1, {}, "not LinearRing"),
        ([(0, 0), (1, 0), (0, 1)], 1, {}, "not list"),
        (box(1e15, 0, 1e15 + 1, 1), 0.1, {}, "to the origin"),
        (UNIT - disc(0.7, 0.3, 1e-10), 1, {}, r"near \(0.(7|69).*too small"),
        (UNIT, 0, {}, "size must be positive"),
        (UNIT, np.nan, {}, "size must be positive"),
        (UNIT, "1", {}, "size must be a number"),
        (UNIT, 1e-6, {}, "GiB"),
        (UNIT, 1e-300, {}, "GiB"),
        (UNIT, lambda x: x[0], {}, r"is 0 at \(0, "),
        (UNIT, lambda x: np.where(x[1] > 0.7, np.nan, 1), {}, r"is nan at \(0, 0.7"),
        (UNIT, lambda x: np.hypot(*(x - 0.3)), {}, r"at \(0.(3|29).*floor"),
        (UNIT, lambda x: 1e-8 + abs(x[0] - 0.3), {}, r"near \(0.(3|29).*GiB"),
        (UNIT, lambda x: 1e-7, {}, "GiB"),
        (UNIT, lambda x: x, {}, "one width for each"),
        (UNIT, 1, {"boundaries": {"a": disc(0.5, 0.5, 0.1)}}, "'a' holds no part"),
        (UNIT, 1, {"boundaries": {"a": "left"}}, "'a' must be a shapely geometry"),
        (UNIT, 1, {"boundaries": [UNIT]}, "dicts"),
        (UNIT, 1, {"subdomains": {"a": box(1, 0, 2, 1)}}, "'a' covers none"),
        (UNIT, 1, {"subdomains": {"a": box(5, 5, 6, 6)}}, "'a' covers none"),
        (UNIT, 1, {"subdomains": {"a": lambda x: x[0] < 0.5}}, "'a' must be a shapely Polygon"),
    ],
)
def test_errors_give_the_cause_and_the_place(shape, size, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        generate.fill(shape, size, **options)


def test_the_libraries_are_optional():
    code = (
        "import sys; sys.modules.update(shapely=None, PIL=None, contourpy=None, tifffile=None)\n"
        "from skfem_vem import generate; generate.fill(None, 1)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "needs shapely. Install it with: pip install 'skfem-vem[shapes]'" in result.stderr
