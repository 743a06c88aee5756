import meshio
import numpy as np
import pytest
from mesh_files import AWKWARD, MESHES, assert_identical, cells_of, edges_of, house
from numpy.testing import assert_array_equal

from skfem_vem.io import MeshError, from_meshio, read, to_meshio


def test_round_trip_keeps_cells_groups_and_data():
    given = house()
    data = from_meshio(to_meshio(given))
    assert_array_equal(data.points, given.points)
    assert cells_of(data) == cells_of(given)
    for name in given.boundaries.keys() - {"none"}:
        assert edges_of(data.boundaries[name]) == edges_of(given.boundaries[name])
    for name in given.subdomains.keys() - {"none"}:
        assert set(data.subdomains[name]) == set(given.subdomains[name])
    for name, values in (given.point_data | given.cell_data).items():
        assert_array_equal((data.point_data | data.cell_data)[name], values, strict=True)


def test_conversions_share_no_array():
    given = house()
    mesh = to_meshio(given)
    data = from_meshio(mesh)
    for array in (mesh.points, mesh.cells[0].data, mesh.point_data["wave"], *mesh.cell_data["wet"]):
        array[...] = 0
    assert_identical(given, house())
    assert_identical(data, from_meshio(to_meshio(house())))


@pytest.mark.parametrize(
    "name", ["gmsh22_two_groups.msh", "gmsh41_two_groups.msh", "gmsh41_order3.msh"]
)
def test_a_gmsh_mesh_from_meshio_is_the_one_in_the_file(name):
    data, expected = from_meshio(meshio.gmsh.read(AWKWARD / name)), read(AWKWARD / name)
    assert cells_of(data) == cells_of(expected)
    for kind in ("boundaries", "subdomains"):
        np.testing.assert_equal(getattr(data, kind), getattr(expected, kind))
    assert not data.cell_data and not data.point_data


def test_meshio_opens_a_saved_file_with_its_names():
    data = from_meshio(meshio.vtu.read(MESHES / "saved" / "format_1.vtu"))
    assert cells_of(data) == cells_of(house())
    np.testing.assert_equal(data.boundaries, house().boundaries)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([], "no 2-D cells"),
        ([("line", [[0, 1]])], "only lines"),
        ([("triangle", [[0, 1, 2]]), ("tetra", [[0, 1, 2, 3]])], "volume"),
        ([("triangle", [[0, 1, 2], [0, 1, 4]])], "cell 1 has the index 4"),
        ([("triangle", [[0, 1, 2.5]])], "2.5"),
    ],
)
def test_refusals(cells, cause):
    with pytest.raises(MeshError, match=cause):
        from_meshio(meshio.Mesh(np.eye(4, 3), cells))
