"""What is particular to each format."""

import itertools
import struct

import meshio
import numpy as np
import pytest
import scipy.io
import skfem
from mesh_files import (
    AWKWARD,
    CELLS,
    MESHES,
    POINTS,
    areas_of,
    assert_identical,
    cells_of,
    edges_of,
    house,
)
from numpy.testing import assert_allclose, assert_array_equal

from skfem_vem.io import MeshError, read


@pytest.mark.parametrize("path", sorted((MESHES / "gmsh").iterdir()), ids=lambda path: path.name)
def test_gmsh_options_keep_the_groups(path):
    """Two unit squares side by side, the left one in both "a" and "all"."""
    data = read(path)
    areas = areas_of(data)
    lengths = {
        name: np.hypot(*(data.points[:, a] - data.points[:, b])).sum()
        for name, (a, b) in data.boundaries.items()
    }
    assert areas.sum() == pytest.approx(2)
    assert lengths == pytest.approx({"walls": 4, "in": 1, "ends": 2})
    assert {name: areas[ids].sum() for name, ids in data.subdomains.items()} == pytest.approx(
        {"a": 1, "all": 2}
    )


@pytest.mark.parametrize("name", ["22_binary_data.msh", "41_binary_data.msh"])
def test_gmsh_data_goes_by_node_and_element_numbers(name):
    data = read(MESHES / "gmsh" / name)
    assert_allclose(data.point_data["x y"], data.points[0])
    assert_allclose(data.cell_data["c"], [data.points[0, cell].mean() for cell in cells_of(data)])


def test_gmsh_node_numbers_may_be_sparse_and_data_partial(read_as):
    data = read_as(
        "sparse.msh",
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
        "$Nodes\n1 3 5 9000000000000\n2 1 0 3\n9000000000000 5 70\n0 0 0 1 0 0 0 1 0\n$EndNodes\n"
        "$Elements\n1 1 1 1\n2 1 2 1\n1 5 70 9000000000000\n$EndElements\n"
        '$NodeData\n1\n"u"\n0\n3\n0\n1\n2\n70 0.25\n5 0.5\n$EndNodeData\n',
    )
    assert cells_of(data) == [[1, 2, 0]]
    assert_array_equal(data.point_data["u"], [np.nan, 0.5, 0.25])


def test_a_gmsh_view_gives_its_last_step_alone_from_all_partitions(read_as):
    step = '$NodeData\n1\n"T"\n1\n{0}\n3\n{0}\n1\n1\n{1} {2}\n$EndNodeData\n'
    steps = [step.format(*row) for row in [(0, 3, 10), (2, 1, 7), (2, 2, 8), (1, 3, 20)]]
    data = read_as("a.msh", (AWKWARD / "gmsh22_mixed.msh").read_text() + "".join(steps))
    assert_array_equal(data.point_data["T"][:3], [7, 8, np.nan])


def test_a_stray_word_is_quoted(read_as):
    text = (AWKWARD / "gmsh22_mixed.msh").read_text().replace("9 1.5 0 0", "9 1,5 0 0")
    with pytest.raises(MeshError, match="'1,5' stands where a number should"):
        read_as("comma.msh", text)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("40.msh", lambda path, mesh: meshio.gmsh.write(path, mesh, "4.0", binary=True)),
        ("22.msh", lambda path, mesh: meshio.gmsh.write(path, mesh, "2.2", binary=True)),
        ("binary.stl", lambda path, mesh: meshio.stl.write(path, mesh, binary=True)),
    ],
)
def test_binary_files_from_meshio(name, write, tmp_path, read_as):
    triangles = np.array([[0, 1, 2], [0, 2, 3], [1, 4, 2]])
    write(tmp_path / name, meshio.Mesh(np.pad(POINTS, ((0, 0), (0, 1))), [("triangle", triangles)]))
    data, content = read(tmp_path / name), (tmp_path / name).read_bytes()
    assert_array_equal(data.points[:, data.vertices].T, POINTS[triangles.ravel()])
    with pytest.raises(MeshError):
        read_as(name, content[: len(content) // 2])


@pytest.mark.parametrize("kind", [skfem.MeshTri, skfem.MeshQuad])
@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".msh"])
def test_scikit_fem_tags(kind, suffix, tmp_path):
    tests = {"left": lambda x: x[0] == 0, "middle": lambda x: x[1] == 0.5}
    mesh = kind().refined(2).with_boundaries(tests, boundaries_only=False)
    mesh = mesh.with_subdomains({"half": lambda x: x[0] < 0.5})
    mesh.save(tmp_path / f"tagged{suffix}")
    data = read(tmp_path / f"tagged{suffix}")
    for name, facets in mesh.boundaries.items():
        assert edges_of(data.boundaries[name]) == edges_of(mesh.facets[:, facets])
    assert_array_equal(data.subdomains["half"], mesh.subdomains["half"])
    assert not data.cell_data


def test_medit_references_are_names_and_digits_are_kept():
    data = read(MESHES / "two_materials.mesh")
    assert data.points[0, 4] == 2.123456789012
    assert {name: ids.tolist() for name, ids in data.subdomains.items()} == {"10": [1], "20": [0]}
    assert {name: ids.tolist() for name, ids in data.boundaries.items()} == {"7": [[0], [1]]}


def test_medit_references_may_be_negative(read_as):
    text = (MESHES / "two_materials.mesh").read_text().replace(" 20\n", " -20\n")
    assert set(read_as("a.mesh", text).subdomains) == {"10", "-20"}


def test_medit_cells_of_higher_order_go_by_their_corners(read_as):
    vertices = "0 0 0  2 0 0  0 2 0  1 0 0  1 1 0  0 1 0"
    text = f"MeshVersionFormatted 2 Dimension 2 Vertices 6 {vertices} TrianglesP2 1 1 2 3 4 5 6 0"
    assert cells_of(read_as("p2.mesh", text)) == [[0, 1, 2]]


def test_obj_lines_groups_and_interleaved_points(read_as):
    data = read_as(
        "a.obj",
        "o the plate\nv 0 0 0 1 0 0\nv 1 0\nv 1 1 0\nv 0 1 0 # a corner\ng a b\nf -4/1 -3/1 \\\n"
        "-2/1 -1/1\nv 2 .5 0\ng b\nf 2 -1 3\no\ng floor\nl 1 2 5\n",
    )
    assert_array_equal(data.points.T, POINTS)
    assert cells_of(data) == CELLS
    groups = {name: ids.tolist() for name, ids in data.subdomains.items()}
    assert groups == {"a": [0], "b": [0, 1], "the plate": [0, 1]}
    assert data.boundaries["floor"].T.tolist() == [[0, 1], [1, 4]]


def test_off_with_colours_and_comments(read_as):
    points = "".join(f"{x} {y} 0 255 0 0 255\n" for x, y in POINTS)
    data = read_as("a.off", f"# by a tool\nCOFF 5 2 0\n{points}4 0 1 2 3 .5 .5 .5\n3 1 4 2 # tip\n")
    assert_array_equal(data.points.T, POINTS)
    assert cells_of(data) == CELLS


def test_typ2_with_centres_and_fortran_exponents(read_as):
    text = (AWKWARD / "polygons.typ2").read_text().replace("1.2000000000", "0.12D+01")
    data = read_as("a.typ2", text + " centers\n 0.5 0.5\n 1.5 0.5\n 1 1.2\n")
    assert_identical(data, read(AWKWARD / "polygons.typ2"))


def test_big_endian_ply_with_properties_around_the_list(read_as):
    header = (
        "ply\nformat binary_big_endian 1.0\nelement vertex 5\nproperty double x\nproperty float y\n"
        "element face 2\nproperty short before\nproperty list ushort uint vertex_indices\n"
        "property float after\nelement edge 1\nproperty int vertex1\nend_header\n"
    )
    rows = [struct.pack(">df", *point) for point in POINTS]
    rows += [struct.pack(f">hH{len(cell)}If", -cell[1], len(cell), *cell, 0.5) for cell in CELLS]
    data = read_as("a.ply", header.encode() + b"".join(rows) + bytes(4))
    assert_array_equal(data.points.T, POINTS)
    assert cells_of(data) == CELLS
    assert {k: v.tolist() for k, v in data.cell_data.items()} == {
        "before": [-1, -4],
        "after": [0.5, 0.5],
    }


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"node": POINTS, "elem": [[1, 2, 3, 4], [2, 5, 3, np.nan]], "title": "plate"},
        {"P": POINTS.T, "T": np.transpose([[1, 2, 3, 4], [2, 5, 3, 0]])},
        {"mesh": {"vertices": POINTS, "elements": np.array([[1, 2, 3, 4], [2, 5, 3]], object)}},
    ],
)
def test_matlab_layouts(variables, compressed, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=compressed)
    data = read(tmp_path / "a.mat")
    assert_array_equal(data.points.T, POINTS)
    assert cells_of(data) == CELLS


def test_matlab_refusals_say_what_is_wanted(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"u": POINTS})
    with pytest.raises(MeshError, match=r"variables \['u'\].*'node'"):
        read(tmp_path / "a.mat")
    scipy.io.savemat(tmp_path / "a.mat", {"node": POINTS, "elem": [[0, 1, 2]]})
    with pytest.raises(MeshError, match="from 1"):
        read(tmp_path / "a.mat")


def test_vtk_strips_share_their_data_and_lines_lose_theirs(read_as):
    data = read_as(
        "a.vtk",
        "# vtk DataFile Version 2.0\n\nASCII\nDATASET POLYDATA\nPOINTS 5 float\n"
        + "".join(f"{x} {y} 0\n" for x, y in POINTS)
        + "TRIANGLE_STRIPS 1 5\n4 3 0 2 1\nPOLYGONS 1 4\n3 1 4 2\nLINES 1 3\n2 0 1\n"
        "CELL_DATA 3\nSCALARS my%20id int\nLOOKUP_TABLE default\n10 20 30\n",
    )
    assert cells_of(data) == [[1, 4, 2], [3, 0, 2], [2, 0, 1]]
    assert data.cell_data["my id"].tolist() == [20, 30, 30]


@pytest.mark.parametrize("name", ["vtkGhostType", "vtkGhostLevels"])
def test_legacy_vtk_leaves_out_ghost_cells(name, read_as):
    data = read_as(
        "a.vtk",
        "# vtk DataFile Version 2.0\n\nASCII\nDATASET POLYDATA\nPOINTS 5 float\n"
        + "".join(f"{x} {y} 0\n" for x, y in POINTS)
        + "POLYGONS 2 9\n4 0 1 2 3\n3 1 4 2\n"
        f"CELL_DATA 2\nFIELD FieldData 1\n{name} 1 2 unsigned_char\n1 0\n",
    )
    assert cells_of(data) == CELLS[1:]


@pytest.fixture(scope="module")
def vtk():
    return pytest.importorskip("vtk")


@pytest.fixture
def grid(vtk):
    """The house as VTK holds it, with the text, bits and metadata that real files carry."""
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(MESHES / "saved" / "format_1.vtu"))
    reader.Update()
    grid = reader.GetOutput()
    for owner in (grid.GetPointData(), grid.GetFieldData()):  # VTK does not escape these names
        for name in [owner.GetArrayName(i) for i in range(owner.GetNumberOfArrays())]:
            if set(name) & set("<>\n"):
                owner.RemoveArray(name)
    velocity = grid.GetPointData().GetArray("velocity")
    velocity.SetComponentName(2, "w")
    velocity.GetRange(-1)
    for array, value in ((vtk.vtkStringArray(), "a b" * 30), (vtk.vtkBitArray(), 1)):
        array.SetName(array.GetClassName())
        for _ in range(4):
            array.InsertNextValue(value)
        grid.GetCellData().AddArray(array)
    return grid


def check_saved_by_vtk(writer, grid, path):
    writer.SetInputData(grid)
    writer.SetFileName(str(path))
    writer.Write()
    data, expected = read(path), house()
    assert_allclose(data.points, expected.points)
    assert cells_of(data) == cells_of(expected)
    assert_array_equal(data.point_data["velocity"], expected.point_data["velocity"])
    assert_array_equal(data.cell_data["wet"], expected.cell_data["wet"])
    assert_array_equal(data.boundaries["ceiling: inner"], expected.boundaries["ceiling: inner"])


@pytest.mark.parametrize(("mode", "encoded"), [(0, True), (1, True), (2, True), (2, False)])
def test_every_encoding_of_vtu(vtk, grid, mode, encoded, tmp_path):
    for compressor, header, order in itertools.product((0, 1, 3), (32, 64), (0, 1)):
        writer = vtk.vtkXMLUnstructuredGridWriter()
        writer.SetDataMode(mode)
        writer.SetEncodeAppendedData(encoded)
        writer.SetCompressorType(compressor)
        writer.SetHeaderType(header)
        writer.SetByteOrder(order)
        writer.SetBlockSize(64)
        check_saved_by_vtk(writer, grid, tmp_path / "a.vtu")


@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("file_type", [1, 2])
def test_every_encoding_of_legacy_vtk(vtk, grid, version, file_type, tmp_path):
    writer = vtk.vtkUnstructuredGridWriter()
    writer.SetFileVersion(version)
    writer.SetFileType(file_type)
    check_saved_by_vtk(writer, grid, tmp_path / "a.vtk")


def test_pieces_are_joined_without_their_ghost_cells(vtk, tmp_path):
    reader, pieces = vtk.vtkXMLUnstructuredGridReader(), vtk.vtkExtractUnstructuredGridPiece()
    reader.SetFileName(str(AWKWARD / "polygons_ascii.vtu"))
    pieces.SetInputConnection(reader.GetOutputPort())
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputConnection(pieces.GetOutputPort())
    writer.SetNumberOfPieces(3)
    writer.SetGhostLevel(1)
    writer.SetFileName(str(tmp_path / "a.vtu"))
    writer.Write()
    data = read(tmp_path / "a.vtu")
    assert_array_equal(areas_of(data), areas_of(read(AWKWARD / "polygons_ascii.vtu")))
    assert data.cell_data["region"].tolist() == list(range(1, 9))
