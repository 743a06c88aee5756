"""Solid meshes in files: those of other programs, and our own as others read them."""

import json

import meshio
import numpy as np
import pytest
import skfem
from mesh_files import AWKWARD, MESHES

from skfem_vem import AccuracyWarning, MeshError, MeshPoly, MeshPoly3D, generate

SOLID = MESHES / "solid"
MANIFEST = json.loads((SOLID / "manifest.json").read_text("utf-8"))
# A cube, a pyramid on it, a prism beside it, and a tetrahedron on the pyramid.
POINTS = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]
POINTS = np.array([*POINTS, [0.5, 0.5, 2], [2, 0, 0], [2, 0, 1], [0.5, -1, 2]])
BLOCKS = {
    "hexahedron": [0, 1, 2, 3, 4, 5, 6, 7],
    "pyramid": [4, 5, 6, 7, 8],
    "wedge": [1, 9, 2, 5, 10, 6],
    "tetra": [4, 5, 8, 11],
}
VOLUMES = {"hexahedron": 1, "pyramid": 1 / 3, "wedge": 1 / 2, "tetra": 1 / 4}


def sizes(named):
    return {name: len(members) for name, members in (named or {}).items()}


def normals(mesh, name):
    """The area vectors of a boundary, in the order of their midpoints."""
    facets = mesh.boundaries[name]
    vectors = mesh._area_vectors[:, facets] * (1 - 2 * getattr(facets, "ori", 0))
    return vectors[:, np.lexsort(mesh._midpoints()[:, facets].round(9))]


def named_specimen():
    mesh = generate.extrude(generate.concave(3), 2, 3).with_subdomains({"core": [13]})
    return mesh.with_boundaries({"skin": mesh.facets_around("core", flip=True)})


@pytest.mark.parametrize("name", MANIFEST)
def test_samples_load_save_and_convert(name, tmp_path):
    truth, mesh = MANIFEST[name], MeshPoly3D.load(SOLID / name)
    mesh.save(tmp_path / "a.vtu")
    back = MeshPoly3D.load(tmp_path / "a.vtu")
    for m in (mesh, back, MeshPoly3D.from_meshio(mesh.to_meshio())):
        assert (m.nelements, m.nvertices) == (truth["cells"], truth["vertices"])
        assert np.isclose(m.volumes.sum(), truth["volume"])
        assert np.isclose(m.facet_areas[m.boundary_facets()].sum(), truth["boundary_area"])
        assert sizes(m.boundaries) == truth["boundaries"]
        assert sizes(m.subdomains) == truth["subdomains"]
        for key, values in truth.get("cell_data", {}).items():
            assert m.cell_data[key].tolist() == values
    assert back.repairs == ()
    assert np.array_equal(back.facets.values, mesh.facets.values)
    assert np.array_equal(back.f2t, mesh.f2t)


def test_voxels_and_polyhedra_in_one_file(tmp_path):
    points = " ".join(map(str, POINTS.ravel()))
    (tmp_path / "a.vtk").write_text(
        "# vtk DataFile Version 4.2\nmixed\nASCII\nDATASET UNSTRUCTURED_GRID\n"
        f"POINTS 12 double\n{points}\nCELLS 3 33\n"
        "17 4 3 4 5 8 3 4 5 11 3 4 8 11 3 5 8 11\n8 0 1 3 2 4 5 7 6\n5 4 5 6 7 8\n"
        "CELL_TYPES 3\n42 11 14\n"
    )
    assert np.allclose(MeshPoly3D.load(tmp_path / "a.vtk").volumes, [1 / 4, 1, 1 / 3])


def test_each_class_points_to_the_other():
    with pytest.raises(MeshError, match=r"prisms_22\.msh: .*MeshPoly3D"):
        MeshPoly.load(SOLID / "prisms_22.msh")
    with pytest.raises(MeshError, match=r"no 3-D cells\. Use MeshPoly "):
        MeshPoly3D.load(AWKWARD / "gmsh40.msh")


def test_an_inner_boundary_keeps_its_sense(tmp_path):
    mesh = named_specimen()
    mesh.save(tmp_path / "a.vtu", cell_data={"c": mesh.centroids})
    back = MeshPoly3D.load(tmp_path / "a.vtu")
    assert np.array_equal(back.cell_data["c"], mesh.centroids.T)
    for m in (back, MeshPoly3D.from_meshio(mesh.to_meshio())):
        assert np.allclose(normals(m, "skin"), normals(mesh, "skin"))
    with pytest.raises(MeshError, match=r"saved as \.vtu"):
        mesh.save(tmp_path / "a.msh")


@pytest.mark.parametrize("writer", ["vtkXMLUnstructuredGridWriter", "vtkUnstructuredGridWriter"])
@pytest.mark.parametrize("make", [named_specimen, lambda: generate.voronoi(9, dim=3, lloyd=1)])
def test_vtk_reads_the_volumes_and_writes_the_mesh_back(make, writer, tmp_path):
    vtk = pytest.importorskip("vtk")
    mesh = make()
    mesh.save(tmp_path / "a.vtu")
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "a.vtu"))
    reader.Update()
    grid = reader.GetOutput()
    volumes = [grid.GetCell(i).ComputeVolume() for i in range(grid.GetNumberOfCells())]
    assert np.allclose(volumes, mesh.volumes)
    out = getattr(vtk, writer)()
    out.SetInputData(grid)
    out.SetFileName(str(tmp_path / "b.vtu"))
    if writer == "vtkUnstructuredGridWriter":
        out.SetFileTypeToBinary()
    out.Write()
    back = MeshPoly3D.load(tmp_path / "b.vtu")
    assert np.allclose(back.volumes, mesh.volumes)
    assert sizes(back.boundaries) == sizes(mesh.boundaries)


EVERY = "hexahedron pyramid wedge tetra"
WRITTEN = dict.fromkeys([".vtu", ".vtk", ".avs", ".su2", ".bdf", ".mesh", ".meshb", ".vol"], EVERY)
WRITTEN |= dict.fromkeys([".xdmf", ".med", ".exo", ".f3grid"], EVERY)
WRITTEN |= {".inp": "hexahedron wedge tetra", ".node": "tetra", ".xml": "tetra"}


@pytest.mark.parametrize("suffix", WRITTEN)
def test_what_meshio_writes(suffix, tmp_path):
    pytest.importorskip({".xdmf": "h5py", ".med": "h5py", ".exo": "netCDF4"}.get(suffix, "meshio"))
    kinds = WRITTEN[suffix].split()
    cells = [(kind, np.array([BLOCKS[kind]])) for kind in kinds]
    meshio.Mesh(POINTS, cells).write(tmp_path / f"a{suffix}")
    mesh = MeshPoly3D.load(tmp_path / f"a{suffix}")
    assert np.allclose(np.sort(mesh.volumes), sorted(VOLUMES[kind] for kind in kinds))


@pytest.mark.parametrize("kind", [skfem.MeshTet, skfem.MeshHex])
def test_names_that_scikit_fem_saved(kind, tmp_path):
    given = kind().refined(1).with_defaults().with_subdomains({"low": lambda x: x[2] < 0.5})
    given.save(tmp_path / "a.vtu")
    mesh, direct = MeshPoly3D.load(tmp_path / "a.vtu"), MeshPoly3D.from_mesh(given)
    for name, facets in given.boundaries.items():
        assert np.array_equal(mesh.boundaries[name], facets)
        assert np.array_equal(direct.with_defaults().boundaries[name], facets)
    assert np.array_equal(mesh.subdomains["low"], given.subdomains["low"])


# The corners of each side, counted from 1 as the two manuals count them.
ABAQUS = {
    "hexahedron": "1234 5678 1256 2367 3478 1458",
    "wedge": "123 456 1245 2356 1346",
    "pyramid": "1234 125 235 345 145",
    "tetra": "123 124 234 134",
}
EXODUS = {
    "hexahedron": "1256 2367 3478 1458 1234 5678",
    "wedge": "1245 2356 1346 123 456",
    "pyramid": "125 235 345 145 1234",
    "tetra": "124 234 134 123",
}


def assert_sides(mesh, sides):
    for number, corners in enumerate(sides.split(), 1):
        (facet,) = mesh.boundaries[str(number)]
        assert "".join(map(str, sorted(mesh.facets[facet] + 1))) == corners


@pytest.mark.parametrize("kind", BLOCKS)
def test_abaqus_surfaces(kind, tmp_path):
    x, count = POINTS[BLOCKS[kind]], len(ABAQUS[kind].split())
    lines = ["*Node", *(f"{i + 1}, {a}, {b}, {c}" for i, (a, b, c) in enumerate(x))]
    lines += [f"*Element, type=C3D{len(x)}", ", ".join(map(str, [7, *range(1, len(x) + 1)]))]
    lines += [f"*Surface, name={i + 1}\n7, S{i + 1}" for i in range(count)]
    (tmp_path / "a.inp").write_text("\n".join([*lines, "*Surface, name=all\n7,\n"]))
    mesh = MeshPoly3D.load(tmp_path / "a.inp")
    assert_sides(mesh, ABAQUS[kind])
    assert len(mesh.boundaries["all"]) == count


@pytest.mark.parametrize("kind", BLOCKS)
def test_exodus_side_sets(kind, tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    x = POINTS[BLOCKS[kind]]
    meshio.Mesh(x, [(kind, [np.arange(len(x))])]).write(tmp_path / "a.exo")
    with netcdf.Dataset(tmp_path / "a.exo", "a") as file:
        file.createDimension("one", 1)
        for side in range(1, len(EXODUS[kind].split()) + 1):
            file.createVariable(f"elem_ss{side}", "i4", "one")[:] = 1
            file.createVariable(f"side_ss{side}", "i4", "one")[:] = side
    assert_sides(MeshPoly3D.load(tmp_path / "a.exo"), EXODUS[kind])


@pytest.fixture
def gmsh():
    gmsh = pytest.importorskip("gmsh")
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("recombine", [False, True])
def test_gmsh_exports_of_a_slab(gmsh, recombine, order, tmp_path):
    occ = gmsh.model.occ
    top, volume, *_ = occ.extrude([(2, occ.addRectangle(0, 0, 0, 2, 1))], 0, 0, 3, [2], [], True)
    occ.synchronize()
    for name in ("a", "b"):  # format 2 lists the cells once for each
        gmsh.model.addPhysicalGroup(3, [volume[1]], name=name)
    gmsh.model.addPhysicalGroup(2, [top[1]], name="lid")
    gmsh.option.setNumber("Mesh.RecombineAll", recombine)
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.6)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    for name in ("a.msh", "a.msh2"):
        gmsh.write(str(tmp_path / name))
        mesh = MeshPoly3D.load(tmp_path / name)
        assert np.isclose(mesh.facet_areas[mesh.boundaries["lid"]].sum(), 2)
        assert sizes(mesh.subdomains) == dict.fromkeys("ab", mesh.nelements)
    gmsh.model.removePhysicalGroups([(3, 2)])
    for name in ["a.msh", *(["a.vtk", "a.inp", "a.bdf", "a.su2"] * (order == 1))]:
        gmsh.write(str(tmp_path / name))
        mesh = MeshPoly3D.load(tmp_path / name)
        assert np.isclose(mesh.volumes.sum(), 6)
        assert np.isclose(mesh.facet_areas[mesh.boundary_facets()].sum(), 22)


@pytest.mark.parametrize("incomplete", [0, 1])
def test_gmsh_exports_of_mixed_cells_of_second_order(gmsh, incomplete, tmp_path):
    gmsh.open(str(SOLID / "hybrid_41_binary.msh"))
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)
    gmsh.model.mesh.setOrder(2)
    for name in ["a.msh", "a.vtk", "a.bdf", *["a.inp"] * incomplete]:
        gmsh.write(str(tmp_path / name))
        mesh = MeshPoly3D.load(tmp_path / name)
        assert mesh.nelements == 186
        assert np.isclose(mesh.volumes.sum(), 2)


def test_curved_cells_are_warned_of(gmsh, tmp_path):
    gmsh.model.occ.addSphere(0, 0, 0, 1)
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.8)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(2)
    for name in ("a.msh", "a.vtk"):
        gmsh.write(str(tmp_path / name))
        with pytest.warns(AccuracyWarning) as caught:
            mesh = MeshPoly3D.load(tmp_path / name)
        assert f"There are {len(mesh.boundary_edges())}," in str(caught[0].message)


def test_volumes_that_were_not_fragmented_are_refused(gmsh, tmp_path):
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.addBox(1, 0.3, 0.2, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.8)
    gmsh.model.mesh.generate(3)
    gmsh.write(str(tmp_path / "a.msh"))
    with pytest.raises(MeshError, match="BooleanFragments"):
        MeshPoly3D.load(tmp_path / "a.msh")
    assert np.isclose(MeshPoly3D.load(tmp_path / "a.msh", merge=False).volumes.sum(), 2)


def test_a_named_face_that_no_cell_has_is_dropped_aloud():
    cells = [("tetra", [BLOCKS["tetra"]]), ("triangle", [[4, 5, 8], [0, 1, 2]])]
    with pytest.warns(UserWarning, match="dropped 1 face of the boundary 'wall'"):
        mesh = MeshPoly3D.from_meshio(meshio.Mesh(POINTS, cells, cell_sets={"wall": [[], [0, 1]]}))
    assert sizes(mesh.boundaries) == {"wall": 1}
