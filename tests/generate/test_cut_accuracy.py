"""Published flows on cut squares."""

import numpy as np
import pytest

from skfem_vem import generate, permeability, solve_navier_stokes

shapely = pytest.importorskip("shapely")

# F / (ν U) for a square array of cylinders, by solid fraction; Sangani and Acrivos give 4 digits.
DRAGS = {0.1: 24.8317, 0.3: 102.881, 0.5: 532.548}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def unknowns(flow):
    return len(flow.u) + len(flow.p)


@pytest.mark.parametrize("fraction", [slow(0.1), slow(0.3), 0.5])
def test_square_array(fraction):
    cylinder = shapely.Point(0.5, 0.5).buffer(np.sqrt(fraction / np.pi), quad_segs=512)
    mesh = generate.fill(shapely.box(0, 0, 1, 1) - cylinder, 1 / 24)
    result = permeability(mesh.with_periodic(("left", "right"), ("bottom", "top")))
    assert unknowns(result.flows[0]) < 20_000
    assert DRAGS[fraction] * result.tensor == pytest.approx(np.eye(2), abs=1e-4)


@pytest.mark.parametrize(
    "fraction, centre",
    [(0.3, (17.3, 160.6))]
    + [
        slow(fraction, centre)
        for fraction in DRAGS
        for centre in [(100, 100), (0, 0), (100.5, 0.5), (35.9, 61.7), (79.1, 100.2), (80.1, 120.4)]
    ],
)
def test_square_array_from_an_image(fraction, centre):
    offsets = (np.indices((200, 200)).T + 0.5 - centre + 100) % 200 - 100
    image = np.hypot(*offsets.T) > 200 * np.sqrt(fraction / np.pi)
    result = permeability(generate.from_image(image, pixel=1 / 200, periodic=True))
    assert DRAGS[fraction] * result.tensor == pytest.approx(np.eye(2), abs=5e-3)


@pytest.mark.slow
def test_schafer_and_turek_2d1():
    channel = shapely.box(0, 0, 2.2, 0.41) - shapely.Point(0.2, 0.2).buffer(0.05, quad_segs=512)
    flow = solve_navier_stokes(
        generate.fill(channel, lambda x: 0.003 + 0.15 * np.hypot(x[0] - 0.2, x[1] - 0.2)),
        3,
        viscosity=1e-3,
        dirichlet={"left": lambda x: [1.2 * x[1] * (0.41 - x[1]) / 0.41**2, 0], ...: 0},
        traction={"right": 0},
    )
    drag, lift = 500 * flow.force("walls")
    assert unknowns(flow) < 30_000
    assert drag == pytest.approx(5.57953523, rel=5e-5)
    assert lift == pytest.approx(0.010618948, rel=1e-3)
