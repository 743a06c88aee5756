"""The formats of other finite element programs, by the rules of each."""

import meshio
import numpy as np
import pytest
import scipy.io
import skfem
from mesh_files import AWKWARD, CELLS, FEATURES, MESHES, POINTS, areas_of, cells_of, listed
from numpy.testing import assert_allclose, assert_array_equal

from skfem_vem import MeshError, MeshPoly
from skfem_vem.io import from_meshio, read

NODES = "*Node\n" + "".join(f"{i}, {x}, {y}\n" for i, (x, y) in enumerate(POINTS, 1))
QUAD = "*Element, type=S4R, elset=a\n1, 1, 2, 3, 4\n"
GRIDS = "GRID,1\nGRID,2,,1.\nGRID,3,,0.,1.\n"


def test_abaqus_instances_are_placed_and_keep_their_sets():
    data = read(FEATURES / "assembly.inp")
    assert_allclose(data.points.T[8:], [[3, 0], [3, 1], [2, 1], [2, 0]], atol=1e-15)
    assert listed(data.subdomains) == {
        **{"Lower": [0, 2, 4], "A.Lower": [0], "B.Lower": [2], "C.Lower": [4]},
        **{"Both": [*range(6)], "A.Both": [0, 1], "B.Both": [2, 3], "C.Both": [4, 5]},
        **{"Set-1": [3], "A.Set-1": [0], "B.Set-1": [2], "C.Set-1": [4], "far end": [2, 4, 5]},
    }
    assert listed(data.boundaries) == {
        **{"floor": [[0, 1], [4, 5], [8, 9]], "A.floor": [[0, 1]], "B.floor": [[4, 5]]},
        **{"C.floor": [[8, 9]], "inlet": [[0, 3]], "outlet": [[8, 9]]},
    }
    assert np.flatnonzero(data.point_data["pinned"]).tolist() == [0, 3]


def test_abaqus_surfaces_of_shells_lines_and_free_edges(read_as):
    data = read_as(
        "a.inp",
        f"*System\n1, 2, 0, 1, 3, 0\n{NODES}{QUAD}*Element, type=CAX3\n2, 2, 5, 3\n"
        "*Element, type=B22, elset=beam\n3, 1, 2, 5\n*Surface, name=free\na,\n"
        "*Surface, name=top\na, SPOS\n*Surface, name=edge\n1, E2\n*Surface, name=b\nbeam, SNEG\n",
    )
    assert_allclose(data.points.T, [1, 2] + POINTS[:, ::-1] * [-1, 1])
    assert listed(data.subdomains) == {"a": [0], "top": [0]}
    assert listed(data.boundaries) == {
        **{"free": [[0, 1], [0, 3], [2, 3]], "edge": [[1, 2]]},
        **{"beam": [[0, 4]], "b": [[0, 4]]},
    }


def test_an_abaqus_set_may_list_an_element_that_is_missing(read_as):
    with pytest.warns(UserWarning, match="element 2, which is missing"):
        data = read_as("a.inp", NODES + QUAD + "*Elset, elset=b\n1, 2\n")
    assert listed(data.subdomains) == {"a": [0], "b": [0]}


def test_a_nested_include_may_name_its_path_from_the_main_file(tmp_path, read_as):
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh" / "nodes.inc").write_text(NODES)
    (tmp_path / "mesh" / "all.inc").write_text(f"*Include, input=mesh\\nodes.inc\n{QUAD}")
    assert cells_of(read_as("a.inp", '*INCLUDE, INPUT="mesh/all.inc"')) == CELLS[:1]


def test_nastran_fields_includes_and_coordinate_systems():
    data = read(FEATURES / "fields.bdf")
    assert_allclose(data.points.T, POINTS)
    assert cells_of(data) == CELLS
    assert listed(data.subdomains) == {"4": [0], "6": [1]}
    assert listed(data.boundaries) == {"9": [[0, 3]]}


def test_su2_markers_keep_their_names():
    data = read(FEATURES / "markers.su2")
    assert_array_equal(data.points.T, POINTS)
    assert cells_of(data) == CELLS
    assert listed(data.boundaries) == {"inlet": [[0, 3]], "lower wall": [[0, 1], [1, 4]]}


def test_xdmf_tags_sets_references_and_the_last_time_step():
    data = read(FEATURES / "series.xdmf")
    assert cells_of(data) == CELLS
    assert listed(data.subdomains) == {"square": [0], "8": [1]}
    assert listed(data.boundaries) == {"0": [[0, 3]], "3": [[0, 1]]}
    assert data.cell_data["u"].tolist() == [0.5, 1.5]


def test_xdmf_pieces_take_their_arrays_from_beside_their_own_file(tmp_path, read_as, monkeypatch):
    grid = (
        '<Grid><Geometry Type="X_Y">{0}Seek="8">p.bin</DataItem>{0}Seek="32">p.bin</DataItem>'
        '</Geometry><Topology Type="Triangle" BaseOffset="1"><DataItem Dimensions="1 3">1 2 3'
        "</DataItem></Topology></Grid>"
    ).format('<DataItem Format="Binary" Precision="8" Endian="Big" Dimensions="3" ')
    for size, folder in enumerate([tmp_path, tmp_path / "part", tmp_path / "elsewhere"], 1):
        folder.mkdir(exist_ok=True)
        np.array([9, 0, size, 0, 0, 0, size], ">f8").tofile(folder / "p.bin")
    (tmp_path / "part" / "b.xmf").write_text(f"<Xdmf><Domain>{grid}</Domain></Xdmf>")
    monkeypatch.chdir(tmp_path / "elsewhere")
    data = read_as(
        "a.xdmf",
        '<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain><Grid GridType="Collection">'
        f'{grid}<xi:include href="part/b.xmf" xpointer="xpointer(//Grid)"/></Grid></Domain></Xdmf>',
    )
    assert areas_of(data).tolist() == [0.5, 2]


def test_xdmf_binary_arrays_from_meshio_are_found_from_any_folder(tmp_path, monkeypatch):
    pytest.importorskip("h5py")
    (tmp_path / "run").mkdir()
    monkeypatch.chdir(tmp_path)
    meshio.Mesh(POINTS, [("quad", CELLS[:1])]).write("run/a.xdmf", data_format="Binary")
    monkeypatch.chdir(tmp_path / "run")
    assert cells_of(read("a.xdmf")) == CELLS[:1]


def test_xdmf_time_series_from_meshio(tmp_path, monkeypatch):
    pytest.importorskip("h5py")
    monkeypatch.chdir(tmp_path)
    with meshio.xdmf.TimeSeriesWriter("a.xdmf") as writer:
        writer.write_points_cells(POINTS, [("quad", CELLS[:1]), ("triangle", CELLS[1:])])
        for t in range(3):
            writer.write_data(t, point_data={"u": t * POINTS})
    data = read("a.xdmf")
    assert cells_of(data) == CELLS
    assert_array_equal(data.point_data["u"], 2 * POINTS)


@pytest.mark.parametrize("kind", [skfem.MeshTri, skfem.MeshQuad, skfem.MeshTri2, skfem.MeshQuad2])
@pytest.mark.parametrize("times", [0, 1, 3])
def test_matlab_tells_labels_and_middle_nodes_from_corners(kind, times, tmp_path):
    mesh = kind().refined(times)
    t, labels = mesh.dofs.element_dofs + 1, 1 + np.arange(mesh.nelements) % 2
    for table in [t, np.vstack([t, labels])][: 1 + (len(mesh.t) == 3)]:
        scipy.io.savemat(tmp_path / "a.mat", {"p": mesh.doflocs, "t": table})
        data = read(tmp_path / "a.mat")
        assert cells_of(data) == mesh.t.T.tolist()
        expected = {str(n): np.flatnonzero(labels == n).tolist() for n in set(labels)}
        assert listed(data.subdomains) == ({} if table is t else expected)


def write_exodus(path, points, blocks, side_sets, form="NETCDF3_64BIT_OFFSET"):
    netcdf = pytest.importorskip("netCDF4")
    with netcdf.Dataset(path, "w", format=form) as file:

        def add(name, values, dtype="i4", timed=False):
            values = np.asarray(values, dtype)
            axes = [file.createDimension(f"{name}{i}", n).name for i, n in enumerate(values.shape)]
            variable = file.createVariable(name, dtype, ["time_step"] * timed + axes)
            variable[:] = values[None] if timed else values
            return variable

        file.createDimension("time_step", None)
        for axis, values in zip("xyz", points.T, strict=False):
            add(f"coord{axis}", values, "f8")
        add("eb_prop1", 10 * np.arange(1, len(blocks) + 1))
        add("ss_prop1", np.arange(1, len(side_sets) + 1))
        for i, (kind, cell) in enumerate(blocks, 1):
            nodes = np.add(cell, 1)
            add(f"connect{i}", nodes if kind == "nsided" else [nodes]).elem_type = kind
            add(f"ebepecnt{i}", [len(cell)])
        for i, (cells, sides) in enumerate(side_sets, 1):
            add(f"elem_ss{i}", cells)
            add(f"side_ss{i}", sides)
        add("name_elem_var", [list("k")], "S1")
        add(f"vals_elem_var1eb{len(blocks)}", [0.5], "f8", timed=True)


@pytest.mark.parametrize(
    ("dim", "quad", "triangle", "sides", "form"),
    [
        (2, "QUAD4", "TRI3", [4, 1], "NETCDF3_CLASSIC"),
        (2, "nsided", "nsided", [4, 1], "NETCDF4"),
        (3, "SHELL4", "TRISHELL", [6, 3], "NETCDF3_64BIT_OFFSET"),
        (3, "SHELL4", "TRI3", [6, 3], "NETCDF3_64BIT_DATA"),
        (3, "QUAD4", "TRI3", [4, 1], "NETCDF4_CLASSIC"),
    ],
)
def test_exodus_sides_of_plane_cells_and_of_shells(dim, quad, triangle, sides, form, tmp_path):
    path, points = tmp_path / "a.e", np.pad(POINTS, ((0, 0), (0, dim - 2)))
    write_exodus(path, points, [(quad, CELLS[0]), (triangle, CELLS[1])], [([1, 2], sides)], form)
    data = read(path)
    assert cells_of(data) == CELLS
    assert listed(data.subdomains) == {"10": [0], "20": [1]}
    assert listed(data.boundaries) == {"1": [[0, 3], [1, 4]]}
    assert_array_equal(data.cell_data["k"], [np.nan, 0.5])
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(MeshError, match="cut off"):
        read(path)


def test_med_polygons_and_families_in_several_groups(tmp_path):
    h5py = pytest.importorskip("h5py")
    tags = {"cell_tags": [[-1]], "k": [[0.5]]}
    mesh = meshio.Mesh(POINTS, [("triangle", CELLS[1:])], cell_data=tags)
    mesh.cell_tags = {-1: ["tip", "all"], -2: ["all"]}
    mesh.write(tmp_path / "a.med")
    with h5py.File(tmp_path / "a.med", "r+") as file:
        (step,) = file["ENS_MAA/mesh"].values()
        for name, values in {"NOD": [1, 2, 3, 4], "INN": [1, 5], "FAM": [-2]}.items():
            step[f"MAI/POG/{name}"] = values
    data = read(tmp_path / "a.med")
    assert cells_of(data) == CELLS
    assert listed(data.subdomains) == {"all": [0, 1], "tip": [1]}
    assert_array_equal(data.cell_data["k"], [np.nan, 0.5])


def test_moab_sets_by_list_by_range_and_within_sets(tmp_path):
    h5py = pytest.importorskip("h5py")
    cells = [("triangle", [[0, 1, 2], [0, 2, 3], [1, 4, 2]]), ("line", [[3, 0]])]
    meshio.Mesh(np.pad(POINTS, ((0, 0), (0, 1))), cells).write(tmp_path / "a.h5m")
    with h5py.File(tmp_path / "a.h5m", "r+") as file:  # the triangles are 6 to 8, and the line 9
        model = file["tstt"]
        model["sets/contents"] = [6, 2, 9, 11]
        model["sets/list"] = [[1, -1, -1, 10], [2, -1, -1, 2], [3, -1, -1, 2]]
        model["sets/list"].attrs["start_id"] = 10
        model["sets/tags/MATERIAL_SET"] = [4, -1, -1]
        model["tags/NEUMANN_SET/id_list"], model["tags/NEUMANN_SET/values"] = [12], [1]
        model["tags/NAME/id_list"], model["tags/NAME/values"] = [12], np.array([b"inlet"], "V32")
    data = read(tmp_path / "a.h5m")
    assert listed(data.subdomains) == {"4": [0, 1]}
    assert listed(data.boundaries) == {"inlet": [[0, 3]]}


@pytest.mark.parametrize(
    ("name", "suffix"),
    [("gmsh41_order2", ".inp"), ("gmsh22_two_groups", ".med"), ("gmsh22_two_groups", ".xdmf")],
)
def test_a_gmsh_mesh_that_meshio_converted_keeps_cells_and_groups(name, suffix, tmp_path):
    pytest.importorskip("meshio" if suffix == ".inp" else "h5py")
    meshio.gmsh.read(AWKWARD / f"{name}.msh").write(tmp_path / f"a{suffix}")
    data, expected = read(tmp_path / f"a{suffix}"), read(AWKWARD / f"{name}.msh")
    assert sorted(cells_of(data)) == sorted(cells_of(expected))
    assert sorted(listed(data.boundaries).values()) == sorted(listed(expected.boundaries).values())


def test_every_zone_of_a_tecplot_file(read_as):
    zone = 'ZONE T="{}", N=3, E=1, F=FEPOINT, ET=TRIANGLE\n0 0\n{} 0\n0 1\n1 2 3\n'
    data = read_as("a.dat", 'VARIABLES = "X", "Y"\n' + zone.format("a", 1) + zone.format("b", -4))
    assert areas_of(data).tolist() == [0.5, 2]
    assert listed(data.subdomains) == {"a": [0], "b": [1]}


SUFFIXES = ".msh .vtu .vtk .obj .off .ply .stl .mesh .meshb .inp .bdf .avs .su2 .xdmf .med .exo"
SUFFIXES += " .h5m .xml .dat .mdpa .vol .vol.gz .post .wkt .ugrid"


@pytest.mark.parametrize("suffix", SUFFIXES.split())
def test_readers_agree_with_meshio_where_it_is_right(suffix, tmp_path, capfd):
    needs = {".xdmf": "h5py", ".med": "h5py", ".h5m": "h5py", ".exo": "netCDF4"}
    pytest.importorskip(needs.get(suffix, "meshio"))
    source, path = skfem.MeshTri.init_circle(1), tmp_path / f"a{suffix}"
    points = np.pad(source.p.T.round(3), ((0, 0), (0, int(suffix != ".su2"))))
    given = meshio.Mesh(points, [("triangle", source.t.T)])
    if suffix in (".vtu", ".vtk", ".avs", ".xdmf", ".med", ".exo", ".h5m", ".dat"):
        given.point_data = {"u": points[:, 0] + 1}
    if suffix in (".vtu", ".vtk", ".avs", ".xdmf", ".med", ".dat"):
        given.cell_data = {"k": [np.arange(source.nelements) / 4]}
    if suffix == ".ugrid":  # meshio cannot write its text under NumPy 2
        path = tmp_path / "a.lb8.ugrid"
    name = "gmsh" if suffix == ".msh" else None
    given.write(path, name)
    with np.errstate(over="ignore"):  # in its STL reader
        expected = from_meshio(meshio.read(path, name))
    capfd.readouterr()
    data, content = read(path), path.read_bytes()
    assert_array_equal(data.points, expected.points)
    assert cells_of(data) == cells_of(expected)
    assert len(cells_of(data)) == source.nelements
    for kind in ("point_data", "cell_data"):
        for key in getattr(given, kind):
            assert_array_equal(getattr(data, kind)[key], getattr(expected, kind)[key])
    for share in [0.1, 0.3, 0.5]:
        path.write_bytes(content[: int(share * len(content))])
        with pytest.raises(MeshError):
            MeshPoly.load(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.inp", NODES + QUAD + "*Element, type=U1\n2, 2, 5, 3\n", "type U1"),
        ("a.inp", NODES + QUAD + "*Element, type=C3D4\n2, 1, 2, 5, 3\n", "volume"),
        ("a.inp", NODES + QUAD + "*Elgen\n1, 2\n", r"\*ELGEN"),
        ("a.inp", NODES + QUAD + "*Elset, elset=b\nc\n", "set C, which is not defined"),
        ("a.inp", NODES + QUAD + "*Surface, name=b\na, S5\n", "face S5"),
        ("a.inp", "*Part, name=a\n" + NODES + QUAD, "never ends"),
        ("a.inp", "*Include, input=b.inp\n", r"b\.inp, which is missing"),
        ("a.inp", "*Include, input=a.inp\n", "includes itself"),
        ("a.bdf", f"BEGIN BULK\n{GRIDS}CTRIA3,1,1,1,2,3\n", "ENDDATA"),
        ("a.bdf", GRIDS + "CTRIA3,1,1,1,2,4\n", "node 4, which is missing"),
        ("a.bdf", GRIDS + "CTRIA3,1,1,1,2,3\n=,*1,=,*1,*1,*1\n", "repeats cards"),
        ("a.bdf", GRIDS + "CTRIA3,1,1,1,2,3\nCTRIA3 2 1 1 2 3\n", "8 columns"),
        ("a.bdf", GRIDS + "GRID,4,2\nCORD1R,2,1,2,3\nCTRIA3,1,1,1,2,3\n", "system 2"),
        ("a.bdf", GRIDS + "CTETRA,1,1,1,2,3,1\n", "volume"),
        ("a.msh", (MESHES / "other_tools" / "other_msh_b.msh").read_text(), "ANSYS Fluent"),
        ("a.su2", (FEATURES / "markers.su2").read_text().partition("NMARK")[0], "NMARK"),
        ("a.mdpa", "Begin SubModelPart inlet\nEnd SubModelPart\n", "groups that meshio leaves"),
        ("a.node", "# no nodes\n", "holds nothing"),
    ],
    ids=lambda value: value[-24:],
)
def test_what_cannot_be_read_whole_is_refused(name, text, cause, read_as):
    with pytest.raises(MeshError, match=cause):
        read_as(name, text)
