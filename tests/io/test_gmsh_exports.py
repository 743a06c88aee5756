"""gmsh's own exports, against the cells and groups that gmsh reports."""

import warnings

import numpy as np
import pytest

from skfem_vem import AccuracyWarning, MeshPoly
from skfem_vem.io import read

gmsh = pytest.importorskip("gmsh")

# What each export calls the groups: their names, their numbers, or the numbers of the entities.
EXPORTS = {
    "41.msh": ("names", {}),
    "22.msh": ("names", {"MshFileVersion": 2.2}),
    "binary.msh": ("names", {"Binary": 1}),
    "a.inp": ("names", {}),
    "node_sets.inp": ("names", {"SaveGroupsOfNodes": 1}),
    "a.med": ("names", {}),
    "a.su2": ("boundary names", {}),
    "a.vtk": ("numbers", {}),
    "binary.vtk": ("numbers", {"Binary": 1}),
    "a.mesh": ("entities", {}),
    "physical.mesh": ("numbers", {"SaveElementTagType": 2}),
    "small.bdf": ("entities", {}),
    "free.bdf": ("entities", {"BdfFieldFormat": 0}),
    "large.bdf": ("numbers", {"BdfFieldFormat": 2, "SaveElementTagType": 2}),
    "a.obj": ("nothing", {}),
    "a.off": ("nothing", {}),
    "a.stl": ("nothing", {}),
    "binary.stl": ("nothing", {"Binary": 1}),
}
ORDERS = {"1": (1, 0), "2": (2, 0), "2 incomplete": (2, 1)}


@pytest.fixture
def model():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh.model
    gmsh.finalize()


def mesh_channel(model, order, incomplete, hole=True, quads=True):
    """Triangles around a disc, beside quadrilaterals."""
    west, east = (model.occ.addRectangle(x, -0.5, 0, 1, 1) for x in (-1, 0))
    if hole:
        model.occ.cut([(2, west)], [(2, model.occ.addDisk(-0.5, 0, 0, 0.25, 0.25))])
    model.occ.fragment([(2, west)], [(2, east)])
    model.occ.rotate(model.occ.getEntities(2), 0, 0, 0, 0, 0, 1, 0.3)
    model.occ.synchronize()
    rim = [tag for _, tag in model.getBoundary(model.getEntities(2), oriented=False)]
    for dim, tags, name in [(1, rim[:2], "inlet"), (1, rim[2:], "walls"), (2, [west], "west")]:
        model.addPhysicalGroup(dim, tags, name=name)
    model.addPhysicalGroup(2, [east], name="east")
    if quads:
        model.mesh.setRecombine(2, east)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.3)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    model.mesh.generate(2)
    model.mesh.setOrder(order)


def centres_in_gmsh(model, dim, entities):
    """The mean of each element's corners."""
    return np.vstack(
        [
            model.mesh.getBarycenters(kind, entity, False, True).reshape(-1, 3)[:, :2]
            for entity in entities
            for kind in model.mesh.getElementTypes(dim, entity)
        ]
    )


def groups_in_gmsh(model, dim, naming):
    groups = {}
    for _, tag in model.getPhysicalGroups(dim):
        entities = model.getEntitiesForPhysicalGroup(dim, tag)
        if naming == "entities":
            groups |= {str(entity): [entity] for entity in entities}
        elif naming != "nothing" and (naming, dim) != ("boundary names", 2):
            groups[str(tag) if naming == "numbers" else model.getPhysicalName(dim, tag)] = entities
    return groups


def assert_same_points(found, expected):
    assert found.shape == expected.shape
    distances = np.linalg.norm(found[:, None] - expected, axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-4


def export_and_load(name, folder):
    if name.endswith(".med"):
        pytest.importorskip("h5py")
    options = {"MshFileVersion": 4.1, "Binary": 0, "SaveElementTagType": 1, "BdfFieldFormat": 1}
    for option, value in (options | {"SaveGroupsOfNodes": 0} | EXPORTS[name][1]).items():
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.write(str(folder / name))
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", UserWarning)
        mesh = MeshPoly.load(folder / name)
    return mesh, [warning.category for warning in warned]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", EXPORTS)
def test_cells_and_groups_are_those_that_gmsh_reports(name, order, model, tmp_path, capfd):
    # In STL, gmsh splits quadrilaterals, and loses half of each at second order.
    mesh_channel(model, *ORDERS[order], quads=not name.endswith(".stl"))
    mesh, warned = export_and_load(name, tmp_path)
    assert capfd.readouterr() == ("", "")
    has_inner_nodes = order != "1" and not name.endswith((".off", ".stl"))
    assert warned == [AccuracyWarning] * has_inner_nodes
    centres = np.array([mesh.p[:, cell].mean(axis=1) for cell in mesh.cells])
    surfaces = [tag for _, tag in model.getEntities(2)]
    assert_same_points(centres, centres_in_gmsh(model, 2, surfaces))
    midpoints = mesh.p[:, mesh.facets].mean(axis=1).T
    for dim, found, places in [(1, mesh.boundaries, midpoints), (2, mesh.subdomains, centres)]:
        groups = groups_in_gmsh(model, dim, EXPORTS[name][0])
        entity_sets = {f"{('Line', 'Surface')[dim - 1]}{tag}" for _, tag in model.getEntities(dim)}
        assert set(found or ()) - entity_sets == set(groups)
        for key, entities in groups.items():
            assert_same_points(places[found[key]], centres_in_gmsh(model, dim, entities))


def test_straight_cells_of_second_order_stay_quiet(model, tmp_path):
    mesh_channel(model, 2, 0, hole=False)
    for name in (name for name in EXPORTS if not name.endswith(".stl")):
        assert export_and_load(name, tmp_path)[1] == [], name


@pytest.mark.parametrize("incomplete", [0, 1])
@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_edge_nodes_run_along_each_edge(order, incomplete, model, tmp_path):
    mesh_channel(model, order, incomplete)
    mesh, _ = export_and_load("41.msh", tmp_path)
    data = read(tmp_path / "41.msh")
    x = data.points[:, data.edge_nodes[order]]
    assert x.shape == (2, order + 1, mesh.nfacets)
    steps = np.linalg.norm(np.diff(x, axis=1), axis=0)
    np.testing.assert_allclose(steps, steps[[0] * order], rtol=1e-5)
