"""MeshPoly's interface, mostly against scikit-fem's own meshes."""

import copy
import pickle
from pathlib import Path

import meshio
import numpy as np
import pytest
import skfem
from mesh_cases import U_SHAPE, box, facet_length, filled_u, grid, loose_cells, slit_square
from numpy.testing import assert_allclose, assert_array_equal

from skfem_vem import MeshError, MeshPoly, generate
from skfem_vem.io import MeshData, write

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=[skfem.MeshTri.init_lshaped, skfem.MeshQuad])
def pair(request):
    theirs = request.param().refined(2)
    shuffle = np.random.default_rng(0).permutation(theirs.nelements)
    theirs = type(theirs)(theirs.p, theirs.t[:, shuffle]).with_defaults()
    theirs = theirs.with_subdomains({"west": lambda x: x[0] < 0.5})
    theirs = theirs.with_boundaries({"around": theirs.facets_around("west")})
    return theirs, MeshPoly.from_mesh(theirs)


@pytest.fixture
def labelled():
    """A mesh with names of every kind, and data that tell where they belong."""
    mesh = generate.concave(4).with_subdomains({"west": lambda x: x[0] < 0.5})
    data = mesh.with_boundaries({"around": mesh.facets_around("west")})._to_data()
    data.point_data["x"], data.cell_data["area"] = mesh.p.T, mesh.areas
    data.boundaries["into"] = data.boundaries["around"][::-1]
    return MeshPoly._from_data(data)


def inner_cells(mesh, name):
    facets = mesh.boundaries[name]
    return mesh.f2t[getattr(facets, "ori", 0), facets]


def assert_same(one, other):
    a, b = one._to_data(), other._to_data()
    np.testing.assert_equal(vars(a), vars(b))


def test_measures_keep_their_digits_far_from_the_origin():
    origin = np.array([[5e5], [6.7e6]])
    mesh = filled_u().translated(origin.ravel())
    assert_array_equal(mesh.areas, [7, 2])
    assert_allclose(mesh.centroids - origin, [[1.5, 1.5], [9.5 / 7, 2]], rtol=0, atol=1e-9)
    assert_allclose(mesh.diameters, np.sqrt([18, 5]), rtol=1e-15)


def test_cells_read_like_a_list():
    cells = filled_u().cells
    assert [cell.tolist() for cell in cells] == [list(range(8)), [5, 4, 3, 6]]
    assert cells[-1].tolist() == cells[1:][0].tolist() == cells[[1]][0].tolist()
    assert repr(cells) == "[[0, 1, 2, 3, 4, 5, 6, 7], [5, 4, 3, 6]]"


def test_from_mesh_keeps_every_number(pair):
    theirs, ours = pair
    for name in ("p", "facets", "f2t", "nvertices", "nfacets", "nelements"):
        assert_array_equal(getattr(ours, name), getattr(theirs, name))
    for name in ("boundary_facets", "boundary_nodes", "interior_nodes", "dim", "param", "params"):
        assert_allclose(getattr(ours, name)(), getattr(theirs, name)(), rtol=1e-15)
    assert_array_equal(np.sort(list(ours.cells)), np.sort(theirs.t.T))
    assert_array_equal(inner_cells(ours, "around"), inner_cells(theirs, "around"))
    assert (ours.areas > 0).all()
    assert theirs.p.flags.writeable


def test_triangles_keep_the_vertex_order_of_t():
    theirs = skfem.MeshTri.init_circle(1)
    ours = MeshPoly.from_mesh(theirs)
    assert_array_equal(ours.cells.values[ours._corner_triangles], theirs.t.T)


def test_from_mesh_takes_what_scikit_fem_loads():
    path = Path(__file__).parents[1] / "data" / "meshes" / "awkward" / "gmsh41_triangles.msh"
    ours, loaded = MeshPoly.from_mesh(skfem.Mesh.load(path)), MeshPoly.load(path)
    assert ours.subdomains.keys() == loaded.subdomains.keys()
    for name in loaded.boundaries:
        assert facet_length(ours, name) == pytest.approx(facet_length(loaded, name))


@pytest.mark.parametrize("other", [skfem.MeshTet, skfem.MeshLine, skfem.MeshTri2.init_circle, str])
def test_from_mesh_refuses_other_kinds(other):
    with pytest.raises(MeshError, match="MeshTri or MeshQuad"):
        MeshPoly.from_mesh(other())


def test_selections_agree_with_scikit_fem(pair):
    def middle(x):
        return x[0] == 0.5

    for select in (
        lambda m: m.nodes_satisfying(middle, boundaries_only=True),
        lambda m: m.facets_satisfying(middle),
        lambda m: m.facets_satisfying(middle, normal=np.array([-1, 0])).ori,
        lambda m: m.elements_satisfying(lambda x: x[1] > 0.5),
        lambda m: m.facets_around("west"),
        lambda m: m.facets_around("west").ori,
        lambda m: m.facets_around([1, 2], flip=True).ori,
        lambda m: m.normalize_facets(["left", middle, 3]),
        lambda m: m.normalize_facets(None),
        lambda m: m.normalize_elements({"west", 0}),
        lambda m: m.normalize_elements(True),
        lambda m: m.normalize_nodes((0.5, 0.5)),
        lambda m: m.with_boundaries({"low": lambda x: x[1] < 0.3}).boundaries["low"],
    ):
        assert_array_equal(*map(select, pair))


def test_changed_copies_agree_with_scikit_fem(pair):
    for change in (
        lambda m: m.scaled(2.0),
        lambda m: m.scaled((-1, 3)),
        lambda m: m.translated((1, 2)),
        lambda m: m.morphed(None, lambda x: x[1] + x[0] ** 2 / 4),
        lambda m: m.restrict("west"),
        lambda m: m.remove_elements("west"),
        lambda m: m.restrict(np.array([5, 2, 9])),
    ):
        theirs, ours = map(change, pair)
        assert_array_equal(ours.p, theirs.p)
        assert_array_equal(ours.facets, theirs.facets)
        assert_array_equal(np.sort(list(ours.cells)), np.sort(theirs.t.T))
        assert_array_equal(ours.boundaries["top"], theirs.boundaries["top"])
        assert_array_equal(ours.subdomains["west"], np.sort(theirs.subdomains["west"]))
        assert (ours.areas > 0).all()


def test_default_names_cover_the_boundary_once():
    tiny = 1e-13
    outline = [(0, 0), (tiny, 0), (1, 0), (1, 0.5), (1 - tiny, 0.5 + tiny / 2), (1, 1), (0, 1)]
    mesh = MeshPoly(*loose_cells(outline)).with_defaults()
    counts = {name: len(facets) for name, facets in mesh.boundaries.items()}
    assert counts == {"left": 1, "bottom": 2, "right": 3, "top": 1}


def test_default_names_far_from_the_origin():
    mesh = MeshPoly(*grid(5e5 + np.arange(4), 6.7e6 + np.arange(3))).with_defaults()
    assert [facet_length(mesh, name) for name in mesh.boundaries] == [2, 3, 2, 3]


@pytest.mark.parametrize(
    ("selection", "error", "message"),
    [
        ("lfet", ValueError, "'left'"),
        ([999], ValueError, "no facet 999"),
        (np.ones(3, dtype=bool), ValueError, "mask needs shape"),
        (lambda x: x > 0, ValueError, "one truth value"),
        (0.5, TypeError, "indices"),
    ],
)
def test_a_bad_selection_says_why(labelled, selection, error, message):
    with pytest.raises(error, match=message):
        labelled.normalize_facets(selection)


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.scaled((-2, 1)),
        lambda m: m.translated((1, 1)),
        lambda m: m.morphed(lambda x: x[1], lambda x: x[0]),
        lambda m: m.restrict(np.arange(m.nelements)[::-1]),
        lambda m: m.refined(),
        lambda m: m.refined("west"),
        lambda m: m.with_subdomains({"none": []}),
        lambda m: MeshPoly.from_meshio(m.to_meshio()),
    ],
)
def test_names_orientations_and_data_survive(labelled, change):
    mesh = change(labelled)
    assert mesh.boundaries.keys() == labelled.boundaries.keys()
    assert np.isin(inner_cells(mesh, "around"), mesh.subdomains["west"]).all()
    inner = mesh.f2t[1, mesh.boundaries["into"]] >= 0
    assert not np.isin(inner_cells(mesh, "into")[inner], mesh.subdomains["west"]).any()
    # Each change is affine, so the data stay an affine function of the points.
    frame = np.column_stack([*mesh.p, np.ones(mesh.nvertices)])
    assert_allclose(
        frame @ np.linalg.pinv(frame) @ mesh.point_data["x"], mesh.point_data["x"], atol=1e-12
    )
    assert mesh.cell_data["area"].shape == (mesh.nelements,)


def test_restrict_keeps_data_aligned(labelled):
    mesh, vertices = labelled.restrict([9, 3, 4], return_mapping=True, skip_boundaries=True)
    assert_array_equal(mesh.p, labelled.p[:, vertices])
    assert_array_equal(mesh.point_data["x"], mesh.p.T)
    assert_array_equal(mesh.cell_data["area"], mesh.areas)
    assert mesh.boundaries is None
    with pytest.raises(MeshError, match="no cells"):
        labelled.restrict([])


def test_a_change_that_ruins_the_mesh_is_refused():
    mesh = generate.squares(4)
    with pytest.raises(MeshError, match="overlap"):
        mesh.morphed(lambda x: np.abs(x[0] - 0.25))
    with pytest.raises(MeshError, match="zero area"):
        mesh.scaled((1, 0))
    with pytest.raises(ValueError, match="one coordinate"):
        mesh.morphed(lambda x: 2 * x)
    with pytest.raises(ValueError, match="two numbers"):
        mesh.translated(1)


def test_a_slit_stays_open_through_every_change_and_a_file(tmp_path):
    mesh = slit_square()
    for changed in (mesh, mesh.refined(2), mesh.refined([0]), mesh.scaled(-1), mesh.restrict(True)):
        assert facet_length(changed) == 10
        changed.save(tmp_path / "slit.vtu")
        assert_same(MeshPoly.load(tmp_path / "slit.vtu"), changed)


def test_a_saved_mesh_loads_back_the_same(labelled, tmp_path):
    labelled.save(tmp_path / "mesh.vtu")
    assert_same(MeshPoly.load(tmp_path / "mesh.vtu"), labelled)


def test_save_takes_either_axis_order(tmp_path):
    mesh, path = generate.random_quads(2), tmp_path / "mesh.vtu"
    mesh.save(path, {"a": mesh.p, "b": mesh.p.T}, {"c": [mesh.areas]})
    loaded = MeshPoly.load(path)
    assert_array_equal(loaded.point_data["a"], mesh.p.T)
    assert_array_equal(loaded.point_data["b"], mesh.p.T)
    assert_array_equal(loaded.cell_data["c"], mesh.areas)
    with pytest.raises(ValueError, match=r"'u' has shape \(5,\).* 9 points"):
        mesh.save(path, {"u": np.ones(5)})


def test_load_names_the_file_in_errors_and_warnings(tmp_path):
    path = tmp_path / "two.vtu"
    p, cells = loose_cells(box(0, 0, 1, 1), box(1, 0, 2, 1))
    write(path, MeshData(p, np.concatenate(cells), np.array([0, 4, 8])))
    with pytest.warns(UserWarning, match=r"two\.vtu: merged 2"):
        MeshPoly.load(path)
    assert MeshPoly.load(path, merge=False).nvertices == 8
    meshio.Mesh(np.c_[p.T, np.zeros(8)], [("quad", [[0, 2, 1, 3]])]).write(path)
    with pytest.raises(MeshError, match=r"two\.vtu: Cell 0"):
        MeshPoly.load(path)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_mesh_and_its_clones_cannot_be_changed(labelled, clone):
    assert labelled.areas.sum() == pytest.approx(1)
    mesh = clone(labelled)
    assert_same(mesh, labelled)
    for array in (mesh.p, mesh.cells[0], mesh.f2t, mesh.areas, mesh.boundaries["into"].ori):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(TypeError, match="with_boundaries"):
        mesh.boundaries["new"] = [0]
    with pytest.raises(AttributeError, match="does not change"):
        mesh.p = 2 * mesh.p


def test_the_callers_arrays_stay_the_callers():
    p, cells = np.array(U_SHAPE, dtype=float).T.copy(), np.arange(8)[None, ::-1].copy()
    facets = np.array([1, 2])
    mesh = MeshPoly(p, cells).with_boundaries({"some": facets})
    assert cells.tolist() == [[7, 6, 5, 4, 3, 2, 1, 0]]
    p[:], cells[:], facets[:] = 0, 0, 0
    assert mesh.areas.tolist() == [7]
    assert mesh.boundaries["some"].tolist() == [1, 2]


@pytest.mark.parametrize("basis", [skfem.Basis, skfem.FacetBasis, skfem.InteriorFacetBasis])
def test_scikit_fems_bases_point_to_ours(basis):
    with pytest.raises(AttributeError, match="from skfem_vem"):
        basis(filled_u(), skfem.ElementTriP1())


def test_what_polygons_lack_has_a_pointer():
    with pytest.raises(AttributeError, match=r"mesh\.cells"):
        _ = filled_u().t


def test_repr_lists_sizes_names_and_data(labelled):
    for part in ("Cells: 16, with 8 vertices", "left [8]", "west [8]", "Cell data: area"):
        assert part in repr(labelled)


def test_draw_uses_the_given_axis(labelled):
    ax = pytest.importorskip("matplotlib.figure").Figure().add_subplot()
    assert labelled.draw(boundaries=True, boundaries_only=True, ax=ax) is ax
    assert {text.get_text() for text in ax.get_legend().get_texts()} == set(labelled.boundaries)
