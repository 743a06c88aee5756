import logging

import numpy as np
import pytest
from skfem import MeshTri
from support import FAMILIES, ROOT, mapped

from skfem_vem import MeshPoly, generate, permeability

TORUS = ("left", "right"), ("bottom", "top")
GRID = generate.squares(8)


def without(test, mesh=GRID):
    return mesh.remove_elements(test)


@pytest.mark.parametrize("is_periodic", [False, True])
@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_a_slit_in_a_wider_box(is_periodic, scale):
    mesh = MeshPoly.load(ROOT / "tests/data/meshes/unit_square.msh").with_defaults()
    mesh = mesh.scaled((3 * scale, scale)).translated((100 * scale, 0))
    mesh = mesh.with_periodic(TORUS[0]) if is_periodic else mesh
    result = permeability(mesh, 2, box=scale * np.array([[100, -1], [103, 3]]))
    assert result.porosity == pytest.approx(0.25)
    np.testing.assert_allclose(result.tensor / scale**2, [[1 / 48, 0], [0, 0]], atol=1e-11)
    assert not result.tensor[:, 1].any()
    assert result.flows[0].flux("right") == pytest.approx(scale**3 / 12)


def test_a_slanted_slit_gives_the_full_tensor():
    mesh = mapped(FAMILIES["voronoi"](3), np.array([[1, 0], [0.5, 0.2]])).with_periodic(TORUS[0])
    along, width = np.array([2, 1]) / 5**0.5, 0.2 * 2 / 5**0.5
    result = permeability(mesh, box=(0, -0.1, 1, 0.9))
    np.testing.assert_allclose(result.tensor, 0.2 * width**2 / 12 * np.outer(along, along))


def test_a_periodic_cell_takes_one_factorisation_and_a_symmetric_one_needs_no_period(caplog):
    block = without(lambda x: (abs(x[0] - 0.5) < 0.25) & (abs(x[1] - 0.5) < 0.125))
    with caplog.at_level(logging.INFO, "skfem_vem"):
        periodic = permeability(block.with_periodic(*TORUS)).tensor
    assert caplog.text.count("Factorising") == 1
    assert periodic[0, 0] > 1.5 * periodic[1, 1]
    for mesh in block, block.with_periodic(TORUS[0]):
        np.testing.assert_allclose(permeability(mesh).tensor, periodic, atol=1e-11)


@pytest.mark.parametrize("pairs", [(), TORUS[:1]])
def test_dead_ends_and_closed_pores_are_harmless(pairs):
    def is_pore(x):
        channel, closed = (x[1] > 0.125) & (x[1] < 0.375), np.abs(x - 0.75).max(axis=0) < 0.125
        return channel | closed | ((abs(x[0] - 0.25) < 0.125) & (x[1] > 0.5))

    mesh = GRID.restrict(is_pore)
    result = permeability(mesh.with_periodic(*pairs) if pairs else mesh, box=[[0, 0], [1, 1]])
    np.testing.assert_allclose(result.tensor, [[0.25**3 / 12, 0], [0, 0]], atol=1e-13)
    assert result.porosity == pytest.approx(0.25 + 0.0625 + 0.125)


def test_bad_input():
    with pytest.raises(ValueError, match=r"infinite.*box"):
        permeability(MeshTri().refined(2))
    with pytest.raises(ValueError, match=r"corner.*\[\[0.0, 0.0\], \[1.0, 1.0\]\]"):
        permeability(GRID, box=[[0, 1], [0, 1]])
