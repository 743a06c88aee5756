import os
import re
from dataclasses import replace

import numpy as np
import pytest
from mesh_files import AWKWARD, MESHES, assert_identical, cells_of, house
from numpy.testing import assert_array_equal

from skfem_vem import generate
from skfem_vem.io import MeshData, MeshError, read, saved_names, write
from skfem_vem.mesh import MeshPoly

FORMAT_1 = MESHES / "saved" / "format_1.vtu"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mesh.vtu"


def test_round_trip_is_exact_and_leaves_the_arrays_alone(path, capfd):
    data = house()
    write(path, data)
    assert_identical(read(path), house())
    assert_identical(data, house())
    assert capfd.readouterr() == ("", "")


def test_a_file_of_format_1_stays_readable():
    assert_identical(read(FORMAT_1), house())


def test_a_mesh_keeps_its_names_through_a_file(path):
    mesh = MeshPoly.load(AWKWARD / "gmsh41_interior_curve.msh")
    mesh.save(path)
    back = MeshPoly.load(path)
    assert_array_equal(back.p, mesh.p)
    assert_array_equal(back.cells.values, mesh.cells.values)
    np.testing.assert_equal(dict(back.boundaries), dict(mesh.boundaries))
    np.testing.assert_equal(dict(back.subdomains), dict(mesh.subdomains))


@pytest.mark.parametrize(
    "dtype", ["?", "i1", "u2", "i4", "i8", "u8", "f2", "f4", "f8", "c8", "c16"]
)
def test_dtypes_and_shapes_survive(dtype, path):
    rng, data = np.random.default_rng(0), house()
    for shape in [(4,), (4, 1), (4, 2), (4, 3, 2)]:
        bits = np.frombuffer(rng.bytes(1000), np.uint8)
        values = (bits % 2 if dtype == "?" else bits)[:960].view(dtype)
        data.cell_data[str(shape)] = np.asfortranarray(values[: np.prod(shape)].reshape(shape))
    write(path, data)
    assert_identical(read(path), data)


@pytest.mark.parametrize("npoints", [2**17, 2**17 + 1])
def test_arrays_of_several_compressed_blocks(npoints, path):
    data = replace(house(), points=np.arange(2.0 * npoints).reshape(2, -1), point_data={})
    write(path, data)
    assert_identical(read(path), data)


def test_data_that_looks_like_another_programs_tags_stays_data(path):
    names = ("gmsh:physical", "skfem:s:a", "vtkGhostType")
    data = replace(house(), cell_data={name: np.arange(4) for name in names})
    write(path, data)
    assert_identical(read(path), data)


def test_a_newer_format_is_refused(path):
    path.write_bytes(FORMAT_1.read_bytes().replace(b'"ascii">\n1\n', b'"ascii">\n99\n'))
    with pytest.raises(MeshError, match=rf"format 99 .* up to {saved_names.VERSION}\. Upgrade"):
        read(path)


def test_vtk_opens_the_file(path):
    vtk = pytest.importorskip("vtk")
    from vtk.util.numpy_support import vtk_to_numpy

    data = house()
    write(path, data)
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    assert_array_equal(vtk_to_numpy(grid.GetPoints().GetData()).T, [*data.points, np.zeros(9)])
    assert_array_equal(vtk_to_numpy(grid.GetCells().GetConnectivityArray()), data.vertices)
    assert_array_equal(vtk_to_numpy(grid.GetCells().GetOffsetsArray()), data.offsets)
    types = [vtk.VTK_QUAD, vtk.VTK_TRIANGLE, vtk.VTK_POLYGON, vtk.VTK_POLYGON]
    assert [grid.GetCellType(cell) for cell in range(4)] == types
    assert_array_equal(vtk_to_numpy(grid.GetPointData().GetVectors()), data.point_data["velocity"])
    assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray("a > b")), np.arange(9) / 7)
    assert vtk_to_numpy(grid.GetCellData().GetArray("wet")).tolist() == [1, 0, 0, 1]
    side = grid.GetFieldData().GetArray('skfem_vem:boundary:côté <a> & "b"')
    assert vtk_to_numpy(side).tolist() == [[0, 1], [0, 3]]


def test_names_are_not_trusted_once_the_cells_have_changed(path):
    write(path, replace(house(), vertices=8 - house().vertices))
    fields = FORMAT_1.read_bytes().partition(b"<Piece")[0]
    path.write_bytes(fields + b"".join(path.read_bytes().partition(b"<Piece")[1:]))
    with pytest.warns(UserWarning, match="changed the cells"):
        data = read(path)
    assert not data.boundaries and not data.subdomains


@pytest.mark.parametrize("suffix", [".vtk", ".obj", ".ply"])
def test_another_format_is_written_if_it_loses_nothing(suffix, path, capfd):
    data = MeshData(house().points, house().vertices, house().offsets)
    write(path.with_suffix(suffix), data)
    assert_identical(read(path.with_suffix(suffix)), data)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "suffix", [".vtk", ".obj", ".off", ".ply", ".stl", ".msh", ".mesh", ".xdmf", ".png"]
)
def test_a_format_that_would_lose_something_is_refused(suffix, path, capfd):
    with pytest.raises(MeshError, match=r"Save as \.vtu"):
        write(path.with_suffix(suffix), house())
    assert not list(path.parent.iterdir())
    assert capfd.readouterr() == ("", "")


def test_plane_vectors_gain_a_zero_in_legacy_vtk(path):
    named, path = generate.voronoi(9), path.with_suffix(".vtk")
    mesh = MeshPoly(named.p, named.cells)
    vectors = np.arange(18.0).reshape(9, 2)
    mesh.save(path, {"x": mesh.p}, {"v": vectors})
    back = read(path)
    assert_array_equal(back.point_data["x"].T, [*mesh.p, np.zeros(mesh.nvertices)])
    assert_array_equal(back.cell_data["v"].T, [*vectors.T, np.zeros(9)])


@pytest.mark.filterwarnings("ignore:.*merge=False")
@pytest.mark.parametrize(
    "suffix", [".vtk", ".obj", ".off", ".stl", ".msh", ".mesh", ".inp", ".png"]
)
def test_the_advice_in_a_refusal_works(suffix, path):
    path, advised = path.with_suffix(suffix), []
    for mesh in (generate.diagonal(2), generate.voronoi(9)):
        with pytest.raises(MeshError) as refusal:
            mesh.with_defaults().save(path)
        advice = re.search(r"mesh\.to_meshio.*\)", str(refusal.value))
        advised.append(bool(advice))
        if advice:
            eval(advice[0], {"mesh": mesh.with_defaults()})
            assert MeshPoly.load(path).nelements == mesh.nelements
    assert advised == [suffix not in (".obj", ".png"), suffix == ".vtk"]


@pytest.mark.parametrize(
    ("cell_data", "cause"),
    [
        ({"u": np.zeros(5)}, "there are 4 cells"),
        ({"u": np.array(list("abcd"))}, "dtype <U1"),
        ({"u": np.ma.masked_less(np.arange(4), 1)}, "mask"),
        ({"u\0": np.zeros(4)}, "control codes"),
        ({3: np.zeros(4)}, "the name 3"),
    ],
)
def test_a_refused_save_leaves_the_old_file_whole(cell_data, cause, path):
    write(path, house())
    with pytest.raises(MeshError, match=cause):
        write(path, replace(house(), cell_data=cell_data))
    assert_identical(read(path), house())
    assert list(path.parent.iterdir()) == [path]


def test_a_full_disk_leaves_the_old_file_whole(path, monkeypatch):
    def fail(_):
        raise OSError("No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        write(path, house())
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_a_missing_folder_is_named(path):
    with pytest.raises(FileNotFoundError, match=r"no folder .*absent"):
        write(path.parent / "absent" / "mesh.vtu", house())


@pytest.mark.skipif(os.name != "posix", reason="POSIX permissions and links")
def test_permissions_and_links_are_as_with_an_ordinary_write(path):
    plain, link = path.with_name("plain"), path.with_name("link.vtu")
    plain.touch()
    write(path, replace(house(), boundaries={}))
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(0o640)
    link.symlink_to(path)
    write(link, house())
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o640
    assert cells_of(read(path)) == cells_of(house()) and read(path).boundaries
