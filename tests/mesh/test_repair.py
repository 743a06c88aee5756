"""What MeshPoly mends, what it refuses, and what it leaves alone."""

import numpy as np
import pytest
from mesh_cases import PLACEMENTS, TURN, U_SHAPE, box, facet_length, grid, loose_cells

from skfem_vem import MeshError, MeshPoly, generate
from skfem_vem.io import MeshData

pytestmark = pytest.mark.filterwarnings("error")
placements = pytest.mark.parametrize("place", PLACEMENTS.values(), ids=PLACEMENTS)
UNIT = box(0, 0, 1, 1)
SQUARE = np.transpose(UNIT)
GRADED = np.concatenate([[0], np.logspace(-9, 0, 10)])
# A large cell beside two small ones, whose shared vertex 6 it does not list.
HANGING = np.array([[0, 1, 1, 0, 2, 2, 1, 2], [0, 0, 1, 1, 0, 0.3, 0.3, 1]])
HANGING_CELLS = [[0, 1, 2, 3], [1, 4, 5, 6], [6, 5, 7, 2]]


def with_short_edges(length):
    """Short edges in a row on the boundary, and one inside."""
    extra = [[1 - length, 1 + length, 1], [0, 0, length]]
    p = np.hstack([grid([0, 1, 2], [0, 1])[0], extra])
    return p, [[0, 6, 2, 8, 3, 1], [2, 7, 4, 5, 3, 8]]


def test_orientation_repeats_and_unused_points_are_mended_without_a_warning():
    p = np.array([[np.nan, 0, 1, 1, 0, 9], [7, 0, 0, 1, 1, 9]])
    mesh = MeshPoly(p, [[1, 4, 3, 3, 2, 1]])
    np.testing.assert_array_equal(mesh.p, SQUARE)
    assert mesh.cells[0].tolist() == [0, 1, 2, 3]
    assert mesh.repairs == (
        "dropped repeated vertices from 1 cell",
        "dropped 2 unused points",
        "reversed the orientation of 1 clockwise cell",
    )


@pytest.mark.parametrize("dtype", [float, np.float32])
@pytest.mark.parametrize(
    "frame", [[[1, 0], [0, 1], [0, 0]], [[1, 0], [0, 0], [0, 1]], [[0.6, 0], [0, 1], [0.8, 0]]]
)
def test_a_mesh_in_another_plane_keeps_its_shape(frame, dtype):
    flat = generate.concave(3)
    mesh = MeshPoly((frame @ flat.p + 5).astype(dtype), flat.cells)
    assert "plane" in mesh.repairs[0]
    np.testing.assert_allclose(
        mesh.diameters, flat.diameters, rtol=50 * np.finfo(dtype).eps + 1e-14
    )


@placements
@pytest.mark.parametrize("noise", [0, 1e-13])
def test_loose_cells_are_joined(place, noise):
    whole = generate.voronoi(30)
    p, cells = loose_cells(*(whole.p.T[cell] for cell in whole.cells))
    p += noise * np.random.default_rng(0).normal(size=p.shape)
    with pytest.warns(UserWarning, match="merged .* merge=False") as caught:
        mesh = MeshPoly(place(p), cells)
    assert caught[0].filename == __file__
    assert (mesh.nvertices, mesh.nfacets) == (whole.nvertices, whole.nfacets)
    assert MeshPoly(place(p), cells, merge=False).nvertices == p.shape[1]


def test_many_noisy_copies_of_one_point_become_one():
    rim = np.exp(2j * np.pi * np.arange(101) / 100)
    z = np.array([0 * rim[1:], rim[:-1], rim[1:]]).T.ravel()
    p = np.array([z.real, z.imag]) + 1e-13 * np.random.default_rng(0).normal(size=(2, 300))
    with pytest.warns(UserWarning, match="merged 199"):
        MeshPoly(p, np.arange(300).reshape(-1, 3))


def test_merging_spares_real_short_edges():
    p, cells = with_short_edges(1e-7)
    p, cells = loose_cells(*(p.T[cell] for cell in cells))
    with pytest.warns(UserWarning, match="merged 3 "):
        MeshPoly(p + 1e-13 * np.random.default_rng(0).normal(size=p.shape), cells)


@placements
def test_a_hanging_node_joins_the_large_cell(place):
    with pytest.warns(UserWarning, match="1 hanging node"):
        mesh = MeshPoly(place(HANGING), HANGING_CELLS)
    assert mesh.cells[0].tolist() == [0, 1, 6, 2, 3]
    assert len(mesh.boundary_facets()) == 7
    assert len(MeshPoly(place(HANGING), HANGING_CELLS, merge=False).boundary_facets()) == 10


@pytest.mark.parametrize("offset", [-1e-5, 1e-5])
def test_a_hanging_node_may_have_only_six_digits(offset):
    p = HANGING.copy()
    p[0, 6] += offset
    with pytest.warns(UserWarning, match="1 hanging node"):
        assert facet_length(MeshPoly(p, HANGING_CELLS)) == pytest.approx(6)


@placements
def test_random_dissections_of_a_square_become_conforming(place):
    rng = np.random.default_rng(1)
    for _ in range(5):
        boxes = [np.array([0.0, 0, 1, 1])]
        for axis in rng.integers(2, size=40):
            low = boxes.pop(rng.integers(len(boxes)))
            high = low.copy()
            low[axis + 2] = high[axis] = np.interp(rng.choice([0.3, 0.5]), [0, 1], low[axis::2])
            boxes += [low, high]
        p, cells = loose_cells(*(box(*limits) for limits in boxes))
        with pytest.warns(UserWarning, match="hanging nodes"):
            mesh = MeshPoly(place(p), cells)
        outline = MeshPoly(place(SQUARE), [range(4)])
        assert facet_length(mesh) == pytest.approx(facet_length(outline), rel=1e-8, abs=0)


def test_names_and_data_follow_the_repairs():
    p, cells = loose_cells(UNIT, box(1, 0, 2, 0.3), box(1, 0.3, 2, 1))
    names = {
        "seam": np.array([[2], [1]]),
        "stray": np.array([[0], [2]]),
        "end": np.array([[9], [10]]),
    }
    data = MeshData(p, np.concatenate(cells), np.arange(4) * 4, names, point_data={"y": p[1]})
    with pytest.warns(UserWarning, match="1 edge of the boundary 'stray'"):
        mesh = MeshPoly._from_data(data)
    np.testing.assert_array_equal(mesh.point_data["y"], mesh.p[1])
    assert list(mesh.boundaries) == ["seam", "end"]
    assert facet_length(mesh, "end") == pytest.approx(0.7)
    seam = mesh.boundaries["seam"]
    assert sorted(mesh.f2t[seam.ori, seam]) == [1, 2]  # the cells on the named edge's left


def test_cells_that_disagree_about_a_tiny_edge_leave_no_crack():
    p, cells = grid([0, 1, 2], [0, 1, 2])
    p = np.hstack([p, [[1 - 1e-10], [1]]])
    with pytest.warns(UserWarning, match="merged 1 "):
        mesh = MeshPoly(p, [[0, 3, 4, 9, 1], *cells[1:]])
    assert len(mesh.boundary_facets()) == 8


def test_a_pinhole_is_closed():
    p, _ = grid([0, 1, 2], [0, 1, 2])
    p = np.hstack([np.delete(p, 4, axis=1), 1 + 1e-10 * np.array([[0, 1, 0, -1], [-1, 0, 1, 0]])])
    cells = [[0, 3, 8, 11, 1], [3, 5, 6, 9, 8], [6, 7, 4, 10, 9], [4, 2, 1, 11, 10]]
    with pytest.warns(UserWarning, match="merged 3 "):
        assert len(MeshPoly(p, cells).boundary_facets()) == 8


def test_a_narrow_gap_stays_open_with_a_warning():
    p, cells = loose_cells(UNIT, box(1 + 1e-5, 0, 2, 1))
    with pytest.warns(UserWarning, match="narrow gap"):
        assert MeshPoly(p, cells).nvertices == 8
    assert MeshPoly(p, cells, merge=False).repairs == ()


@pytest.mark.parametrize("extra", [[(1, 1)], [(1, 1 + 2e-16)], [(1 + 1e-9, 1 - 1e-9)]])
def test_an_edge_of_no_length_or_a_twisted_tiny_one_is_collapsed(extra):
    p, cells = loose_cells([*UNIT[:3], *extra, UNIT[3]])
    with pytest.warns(UserWarning, match="collapsed 1 edge"):
        np.testing.assert_array_equal(MeshPoly(p, cells).p, SQUARE)


VALID = {
    "boundary layer": grid(np.linspace(0, 1, 5), GRADED),
    "graded": grid(GRADED, GRADED),
    "edges of 1e-7": with_short_edges(1e-7),
    "edges of 1e-13": with_short_edges(1e-13),
    "corner contact": (
        grid([0, 1, 2], [0, 1, 2])[0][:, [0, 1, 3, 4, 5, 7, 8]],
        [[0, 2, 3, 1], [3, 5, 6, 4]],
    ),
    "tip on an edge": loose_cells(UNIT, [(1, 0.5), (2, 0), (2, 1)]),
    "island in a bay": loose_cells(U_SHAPE, box(1.2, 1.2, 1.8, 2)),
    "narrow neck": loose_cells([(0, 0), (1, 1), (2, 0), (2, 2), (1, 1 + 1e-8), (0, 2)]),
    "thin layer between thick ones": grid([0, 1], [0, 1, 1 + 1e-9, 2]),
}


@pytest.mark.parametrize("name", VALID)
@pytest.mark.parametrize("scale", [1e-6, 1, 1e4])
def test_valid_meshes_are_left_alone(name, scale):
    p, cells = VALID[name]
    for points in (scale * p, scale * TURN @ p):
        mesh = MeshPoly(points, cells)
        assert mesh.repairs == ()
        np.testing.assert_array_equal(mesh.p, points)


FAULTY = {
    "bow tie": ("Cell 0.*self-intersecting", [[(0, 0), (1, 1), (1, 0), (0, 1)]]),
    "pentagram": ("self-intersecting", [[(0, 3), (2, -3), (-3, 1), (3, 1), (-2, -3)]]),
    "vertex on own edge": ("self-intersecting", [[(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)]]),
    "spike": ("self-intersecting", [[(0, 0), (2, 0), (1, 0), (1, 1)]]),
    "flat": ("Cell 1.*zero area", [UNIT, [(2, 0), (3, 1), (5, 3)]]),
    "crossing": ("Cells 0 and 1 overlap", [box(0, 2, 5, 3), box(2, 0, 3, 5)]),
    "inside": ("Cells 0 and 1 overlap", [box(0, 0, 5, 5), box(2, 2, 3, 3)]),
    "inscribed": ("overlap", [box(0, 0, 2, 2), [(1, 0), (2, 1), (1, 2), (0, 1)]]),
    "shifted": ("overlap", [UNIT, box(0.99, 0, 2, 1)]),
    "by a hair": ("overlap", [UNIT, [(1 - 1e-4, 0.5), (2, 0), (2, 1)]]),
    "twice": ("overlap", [UNIT, UNIT]),
}


@placements
@pytest.mark.parametrize("merge", [True, False])
@pytest.mark.parametrize("name", FAULTY)
def test_faulty_geometry_is_refused(name, merge, place):
    message, polygons = FAULTY[name]
    p, cells = loose_cells(*polygons)
    with pytest.raises(MeshError, match=message):
        MeshPoly(place(p), cells, merge=merge)


def test_a_part_that_lies_exactly_on_inner_cells_is_refused():
    p, cells = grid(np.arange(10), np.arange(10))
    with pytest.raises(MeshError, match="Cells 40 and 81 overlap"):
        MeshPoly(np.hstack([p, p[:, cells[40]]]), [*cells, range(100, 104)])


def test_a_heap_of_triangles_is_refused_without_comparing_all_pairs():
    p = np.random.default_rng(0).random((2, 60000))
    with pytest.raises(MeshError, match="overlap"):
        MeshPoly(p, np.arange(60000).reshape(-1, 3))


def test_a_fan_that_goes_round_twice_is_refused():
    angles = 4 * np.pi * np.arange(7) / 7
    p = np.hstack([[np.cos(angles), np.sin(angles)], [[0], [0]]])
    with pytest.raises(MeshError, match="overlap"):
        MeshPoly(p, [[7, i, (i + 1) % 7] for i in range(7)])


@pytest.mark.parametrize(
    ("p", "cells", "message"),
    [
        (SQUARE, [[0, 1, 2], [0, 1, 3]], "same side"),
        (SQUARE, [[0, 1, 2], [2, 1, 0]], "they are the same"),
        (SQUARE, [[1, 2, 3, 4]], "start at 1"),
        (SQUARE, [[0, 1, 2, -1]], "padding"),
        (SQUARE, [[0, 1, 2.5]], "integers"),
        (SQUARE, [["a", "b", "c"]], "integers"),
        (SQUARE, [0, 1, 2], "sequence of vertex index sequences"),
        (SQUARE, [], "no cells"),
        (SQUARE, [[0, 1, 2], [0, 1]], "Cell 1 has zero area"),
        (SQUARE, [[0, 0, 0]], "Cell 0 has zero area"),
        (SQUARE, np.array([[0, 0], [1, 2], [2, 3]]), r"t\.T"),
        (SQUARE.T, [[0, 1, 2]], r"p\.T"),
        (SQUARE[:, :3].T, [[0, 1, 2]], r"p\.T"),
        (SQUARE * 1j, [[0, 1, 2]], "real numbers"),
        (SQUARE * 1e200, [[0, 1, 2]], "above"),
        (SQUARE * 1e-200, [[0, 1, 2]], "below"),
        (SQUARE * 0, [[0, 1, 2]], "zero area"),
        ([[0, 1, np.nan], [0, 0, 1]], [[0, 1, 2]], "Point 2 of cell 0.*NaN"),
        (np.vstack([SQUARE, [0, 0, 0.01, 0]]), [[0, 1, 2], [0, 2, 3]], "curved"),
        (np.zeros((2, 5000)), [range(5000)], "limit is 1000"),
    ],
)
def test_bad_input_is_refused_with_its_cause(p, cells, message):
    with pytest.raises(MeshError, match=message):
        MeshPoly(p, cells)
