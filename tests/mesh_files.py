"""Sample meshes and comparisons that the tests of file formats share."""

import json
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

from skfem_vem.io import MeshData

MESHES = Path(__file__).parent / "data" / "meshes"
AWKWARD = MESHES / "awkward"
FEATURES = MESHES / "features"
# Path -> the right answers for it.
MANIFEST = {
    folder / name: truth
    for folder in (AWKWARD, MESHES / "other_tools")
    for name, truth in json.loads((folder / "manifest.json").read_text("utf-8")).items()
}
# A unit square with a triangle on its right.
POINTS = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [2, 0.5]])
CELLS = [[0, 1, 2, 3], [1, 4, 2]]


def house():
    """A square, a triangle on it, a pentagon beside it and a dart, with awkward names and data."""
    return MeshData(
        points=np.array([[0, 1, 1, 0, 0.5, 2, 7 / 3, 2, 3], [0, 0, 1, 1, 1.7, 0, 0.5, 1, 0.5]]),
        vertices=np.array([0, 1, 2, 3, 3, 2, 4, 1, 5, 6, 7, 2, 5, 8, 7, 6]),
        offsets=np.array([0, 4, 7, 12, 16]),
        boundaries={
            "ground": np.array([[1, 0], [5, 1]]),
            'côté <a> & "b"': np.array([[0, 0], [1, 3]]),
            "ceiling: inner": np.array([[2], [3]]),
            "none": np.empty((2, 0), int),
        },
        subdomains={
            "ground": np.array([2, 0]),
            "屋根\tand\nroom": np.array([0, 1]),
            "none": np.empty(0, int),
        },
        point_data={
            "a > b": np.arange(9) / 7,
            "velocity": np.arange(27.0).reshape(9, 3),
            "wave": np.arange(9) * (1 + 2j),
        },
        cell_data={
            "wet": np.array([True, False, False, True]),
            "stress": np.arange(16, dtype=np.float32).reshape(4, 2, 2),
        },
    )


def cells_of(data):
    return [cell.tolist() for cell in np.split(data.vertices, data.offsets[1:-1])]


def areas_of(data):
    polygons = (data.points[:2, cell] for cell in cells_of(data))
    return np.array([abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 for x, y in polygons])


def edges_of(pairs):
    return {frozenset(pair) for pair in np.transpose(pairs).tolist()}


def assert_identical(found, expected):
    assert_array_equal(found.points, expected.points)
    assert cells_of(found) == cells_of(expected)
    for kind in ("boundaries", "subdomains", "point_data", "cell_data"):
        assert list(getattr(found, kind)) == list(getattr(expected, kind))
        for name, values in getattr(expected, kind).items():
            assert_array_equal(getattr(found, kind)[name], values, strict=kind.endswith("data"))


def listed(groups):
    """Subdomains as sorted lists, or boundaries as sorted lists of sorted pairs."""
    return {
        name: sorted(np.sort(ids.T).tolist() if ids.ndim == 2 else ids.tolist())
        for name, ids in groups.items()
    }
