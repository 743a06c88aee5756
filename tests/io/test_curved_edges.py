"""Higher-order cells: their edges' nodes, and the warning if those are curved."""

import warnings

import meshio
import numpy as np
import pytest
import scipy.io
import skfem
from numpy.testing import assert_allclose

from skfem_vem import AccuracyWarning, MeshPoly
from skfem_vem.io import from_meshio


def second_order(mesh):
    points = np.pad(mesh.doflocs.T, ((0, 0), (0, 1)))
    return meshio.Mesh(points, [("triangle6", mesh.dofs.element_dofs.T)])


def categories(convert, source):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", UserWarning)
        convert(source)
    return [warning.category for warning in warned]


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".xdmf", ".exo", ".med", ".vol", ".mat"])
def test_only_curved_edges_warn(suffix, tmp_path):
    needs = {".xdmf": "h5py", ".med": "h5py", ".exo": "netCDF4"}
    pytest.importorskip(needs.get(suffix, "meshio"))
    path, disc = tmp_path / f"a{suffix}", skfem.MeshTri.init_circle(1)
    for mesh, count in [(skfem.MeshTri2.init_circle(1), 1), (skfem.MeshTri2.from_mesh(disc), 0)]:
        if suffix == ".mat":
            scipy.io.savemat(path, {"nodes": mesh.doflocs, "elements": mesh.dofs.element_dofs + 1})
        else:
            second_order(mesh).write(path)
        assert categories(MeshPoly.load, path) == [AccuracyWarning] * count


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e6, 0), (1, 5e6)])
def test_the_warning_counts_the_edges_and_points_at_the_caller(scale, shift):
    mesh = second_order(skfem.MeshTri2.init_circle(4))
    mesh.points = mesh.points * scale + shift
    with pytest.warns(AccuracyWarning, match=r"are 64, .* 1\.23% .* finer mesh") as warned:
        MeshPoly.from_meshio(mesh)
    assert [warning.filename for warning in warned] == [__file__]


@pytest.mark.parametrize("rounded", [np.float32, lambda x: x.round(4), lambda x: x])
def test_rounding_and_nodes_off_centre_are_no_curves(rounded):
    mesh = second_order(skfem.MeshTri2.from_mesh(skfem.MeshTri.init_circle(3)))
    tail, _, _, middle = mesh.cells[0].data[0, :4]
    mesh.points[middle] = (mesh.points[tail] + mesh.points[middle]) / 2
    mesh.points = rounded(mesh.points + np.array([10, 0, 0]))
    assert categories(MeshPoly.from_meshio, mesh) == []


@pytest.mark.parametrize(
    ("kind", "count", "degrees"),
    [
        ("QuadraticTriangle", 6, ()),
        ("BiQuadraticTriangle", 7, ()),
        ("QuadraticQuad", 8, ()),
        ("QuadraticLinearQuad", 6, ()),
        ("LagrangeTriangle", 15, ()),
        ("LagrangeQuadrilateral", 16, (3, 3)),
        ("LagrangeQuadrilateral", 20, (3, 4)),
        ("BezierTriangle", 10, ()),
        ("BezierQuadrilateral", 12, (3, 2)),
    ],
)
def test_edge_nodes_are_where_vtk_evaluates_the_edge(kind, count, degrees, read_as):
    vtk = pytest.importorskip("vtk")
    cell, points = getattr(vtk, f"vtk{kind}")(), np.random.default_rng(0).random((count, 3))
    cell.GetPointIds().SetNumberOfIds(count)
    cell.GetPoints().SetDataTypeToDouble()
    cell.GetPoints().SetNumberOfPoints(count)
    for i, point in enumerate(points):
        cell.GetPointIds().SetId(i, i)
        cell.GetPoints().SetPoint(i, point)
    if degrees:
        cell.SetOrder(*degrees)
    cell.Initialize()
    text = (
        f"# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {count} double\n"
        f"{' '.join(map(str, points.ravel()))}\nCELLS 1 {count + 1}\n{count} "
        f"{' '.join(map(str, range(count)))}\nCELL_TYPES 1\n{cell.GetCellType()}\n"
    )
    if len(set(degrees)) > 1:
        text += "CELL_DATA 1\nVECTORS HigherOrderDegrees int\n{} {} 0\n".format(*degrees)
    data = read_as("a.vtk", text)
    paths = {frozenset(p[[0, -1]]): p for nodes in data.edge_nodes.values() for p in nodes.T}
    for edge in map(cell.GetEdge, range(cell.GetNumberOfEdges())):
        if (n := edge.GetNumberOfPoints()) > 2:
            path = paths.pop(frozenset([edge.GetPointId(0), edge.GetPointId(1)]))
            path, x = path if path[0] == edge.GetPointId(0) else path[::-1], np.empty((n, 3))
            for t, place in zip(np.linspace(0, 1, n), x, strict=True):
                edge.EvaluateLocation(vtk.reference(0), [t, 0, 0], place, [0.0] * n)
            assert_allclose(data.points.T[path], x, atol=1e-6)
    assert not paths
    if degrees == (3, 3):
        given = meshio.Mesh(points, [("VTK_LAGRANGE_QUADRILATERAL", [np.arange(count)])])
        np.testing.assert_equal(from_meshio(given).edge_nodes, data.edge_nodes)


def test_edges_are_told_apart_beyond_32_bits():
    """In 32 bits, a n + b is the same for a = 0 and a = 2**15."""
    n = 2**17
    cells = np.array([[0, n - 1, 1, 2, 3, 4], [2**15, n - 1, 5, 6, 7, 8]], np.int32)
    data = from_meshio(meshio.Mesh(np.zeros((n, 2)), [("triangle6", cells)]))
    assert data.edge_nodes[2].shape == (3, 6)
    assert data.vertices.dtype == data.offsets.dtype == np.int64
