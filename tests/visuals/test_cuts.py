"""A 3-D flow on a plane, against areas and fields that are known."""

from functools import cache

import matplotlib.pyplot as plt
import numpy as np
import pytest

from skfem_vem import generate, solve_stokes
from skfem_vem.mesh.section import Plane, Section

plt.switch_backend("agg")

CUBES = {
    "cubes": cache(lambda: generate.cubes(2)),
    "tetrahedra": cache(lambda: generate.tetrahedra(2)),
    "voronoi": cache(lambda: generate.voronoi(9, dim=3, lloyd=1)),
    "concave": cache(lambda: generate.extrude(generate.concave(2), 1, 2)),
}
SPIN = np.array([1.0, 2.0, 3.0])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def measured(mesh, cut):
    """The area of a section, and the length of the walls in it."""
    section = Section(mesh, Plane.of(mesh, cut))
    ends = section.segments(mesh.boundary_facets())
    return section.mesh.areas.sum(), np.hypot(*(ends[:, 1] - ends[:, 0])).sum()


@pytest.mark.parametrize("name", CUBES)
@pytest.mark.parametrize(
    ("cut", "area", "length"),
    [
        (None, 1, 4),
        ({"x": 0.3}, 1, 4),
        ({"y": 0}, 1, 4),
        ({"z": 1}, 1, 4),
        (([1, 0, 0], [-5, 0, 0]), 1, 4),
        (([0.5, 0.5, 0.5], [1, 1, 1]), 27**0.5 / 4, 18**0.5),
        (([0, 0, 0], [1, -1, 0]), 2**0.5, 2 + 8**0.5),
    ],
)
def test_sections_of_the_unit_cube(name, cut, area, length):
    assert measured(CUBES[name](), cut) == pytest.approx((area, length), rel=1e-12)


def test_a_plane_along_two_steps_has_both():
    mesh = generate.cubes(2).remove_elements([0, 7])
    assert measured(mesh, {"z": 0.5})[0] == pytest.approx(1)
    assert measured(mesh, {"z": 0.25}) == pytest.approx((0.75, 4))


@cache
def rotation():
    """A rigid rotation under gravity, in a flat box with a square hole."""
    mesh = generate.extrude(generate.squares(3).remove_elements([4]), 0.5, 2)
    return solve_stokes(mesh, dirichlet=lambda x: np.cross(SPIN, x, axis=0), body_force=[0, 0, -1])


def test_the_default_cut():
    ax = rotation().plot()
    assert (ax.get_title(), ax.get_xlabel(), ax.get_ylabel()) == ("z = 0.25", "x", "y")
    fastest = np.linalg.norm(np.cross(SPIN, [1, 1, 0.25]))
    assert ax.collections[0].get_clim()[1] == pytest.approx(fastest)
    ax.figure.canvas.draw()
    image = np.asarray(ax.figure.canvas.buffer_rgba())
    for point, is_blank in ((0.5, 0.5), True), ((0.9, 0.9), False):
        column, row = ax.transData.transform(point).astype(int)
        assert (image[-row - 3 : -row + 3, column - 3 : column + 3] == 255).all() == is_blank
    # The streamlines are circles around the axis.
    lines = ax.collections[1]
    for path in lines.get_paths():
        x = (lines.get_transform() - ax.transData).transform(path.vertices) - SPIN[:2] / 12
        assert np.ptp(np.hypot(*x.T)) < 0.01


def test_fields_on_other_cuts():
    normal = np.array([2, -1, 2]) / 3
    ax = rotation().plot("vorticity", cut=([0.5, 0.5, 0.25], 3 * normal), streamlines=False)
    np.testing.assert_allclose(ax.collections[0].get_array(), 2 * SPIN @ normal)
    assert len(ax.collections) == 2
    ax = rotation().plot("pressure", cut={"y": 1}, streamlines=False)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "z")
    assert ax.collections[0].get_clim() == pytest.approx((-0.25, 0.25))


def test_flow_across_the_plane_has_no_streamlines():
    flow = solve_stokes(generate.cubes(1), dirichlet=[0, 0, 1])
    assert len(flow.plot().collections) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cut": {"z": 0.6}}, r"z = 0.6 does not cut the mesh, which lies between \(0, 0, 0\)"),
        ({"cut": ([0, 0, 0], [1, 1, 0])}, "does not cut"),
        ({"cut": {"w": 0}}, "cut must be"),
        ({"cut": {"x": 0, "y": 0}}, "cut must be"),
        ({"cut": {"x": np.nan}}, "cut must be"),
        ({"cut": "z"}, "cut must be"),
        ({"cut": ([0, 0, 0], [0, 0, 0])}, "cut must be"),
        ({"levels": [0.1]}, "no stream function"),
    ],
)
def test_bad_cuts(options, message):
    with pytest.raises(ValueError, match=message):
        rotation().plot(**options)


def test_a_plane_flow_takes_no_cut():
    with pytest.raises(ValueError, match="cut is for 3-D"):
        solve_stokes(generate.squares(1)).plot(cut={"z": 0})
