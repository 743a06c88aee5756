import logging
from functools import cache

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import minres
from skfem.utils import solver_direct_scipy, solver_iter_krylov
from support import FAMILIES, mapped, polynomial_flow, rotation

from skfem_vem import ConvergenceError, ElementVEM, MeshPoly, generate, solve_stokes
from skfem_vem.solvers.saddle_point import Load, SaddlePoint
from skfem_vem.studies import PAPER

MESH = FAMILIES["voronoi"](8)
OPTIONS = {"body_force": PAPER.body_force, "dirichlet": PAPER.velocity}


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize("width", [1e-6, 1e4])
@pytest.mark.parametrize("viscosity", [1e-6, 1e6])
def test_units_do_not_matter(viscosity, width, stress):
    exact = polynomial_flow(2, viscosity, length=width)
    options = {"body_force": exact.body_force, "dirichlet": exact.velocity, "stress": stress}
    flow = solve_stokes(MESH.scaled(width), viscosity=viscosity, **options)
    assert max(flow.errors(exact)) < 1e-9


def channel(length, nx, ny=3):
    x, y = np.meshgrid(np.linspace(0, length, nx + 1), np.linspace(0, 1, ny + 1))
    ids = np.arange(x.size).reshape(x.shape)
    cells = np.stack([ids[:-1, :-1], ids[:-1, 1:], ids[1:, 1:], ids[1:, :-1]], axis=-1)
    return MeshPoly([x.ravel(), y.ravel()], cells.reshape(-1, 4)).with_defaults()


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize(
    ("length", "nx"),
    [(10, 20), (100, 200), (1e4, 1000), (1e4, 10), pytest.param(1e5, 500, marks=pytest.mark.slow)],
)
def test_long_channels(length, nx, closed):
    flow = solve_stokes(
        channel(length, nx),
        dirichlet=lambda x: [x[1] * (1 - x[1]), 0],
        traction=None if closed else {"right": 0},
    )
    assert flow.velocity([0.7 * length, 0.5]) == pytest.approx([0.25, 0], abs=1e-9)
    assert flow.pressure([0, 0.5]) - flow.pressure([length, 0.5]) == pytest.approx(
        2 * length, rel=1e-8
    )


def test_a_stalled_pressure_iteration_is_given_up_early(caplog):
    with caplog.at_level(logging.DEBUG, "skfem_vem"):
        solve_stokes(channel(100, 100), dirichlet=lambda x: [x[1] * (1 - x[1]), 0])
    assert "iteration 20:" in caplog.text
    assert "iteration 30:" not in caplog.text


def test_sorting_the_divergence_matrix_in_place_changes_no_residual():
    A, B = sparse.identity(2, format="csr"), sparse.csr_matrix(([1.0, -9.0], [1, 0], [0, 2]))
    system = SaddlePoint(A, B, np.ones(1), np.ones(1), sparse.csr_matrix((0, 1)))
    given = Load(np.ones(2), np.ones(1)), np.array([1.0, 5.0]), np.ones(1)
    before = system.residual(*given).errors
    system.B.sort_indices()
    assert system.residual(*given).errors == before
    assert B.toarray().tolist() == [[-9, 1]]


@cache
def graded():
    mesh = generate.squares(2)
    for _ in range(24):
        mesh = mesh.refined(np.argsort(np.hypot(*mesh.centroids))[:1])
    return mesh


@pytest.mark.parametrize("stress", ["gradient", "symmetric"])
@pytest.mark.parametrize(
    "make",
    [
        graded,
        lambda: generate.squares(12).morphed(None, lambda x: x[1] ** 6),
        lambda: mapped(MESH, rotation(33) @ np.diag([1, 1e-3])),
    ],
)
def test_graded_and_stretched_meshes(make, stress):
    exact = polynomial_flow(2)
    flow = solve_stokes(
        make(), body_force=exact.body_force, dirichlet=exact.velocity, stress=stress
    )
    assert flow.errors(exact).velocity_l2 < 1e-8


def test_a_viscosity_contrast_of_a_trillion():
    mesh = generate.squares(8).with_subdomains({"disc": lambda x: np.hypot(*(x - 0.5)) < 0.25})
    options = {"viscosity": {"disc": 1e6, ...: 1e-6}, "dirichlet": {"top": [1, 0], ...: 0}}
    flow = solve_stokes(mesh, stress="gradient", **options)
    assert flow.divergence_norm() < 1e-9
    in_disc = flow.velocity([[0.4, 0.6], [0.4, 0.6]])
    assert np.ptp(in_disc, axis=1).max() < 1e-9  # it is rigid
    options["viscosity"] = {"disc": 1e6, ...: 1}
    milder = solve_stokes(mesh, stress="gradient", **options).velocity([0.5, 0.5])
    assert in_disc[0, 0] == pytest.approx(milder[0], rel=1e-3)  # round-off times the contrast
    assert in_disc[0, 0] < -0.01  # and the returning fluid carries it along


@pytest.mark.parametrize(
    "solver", [solver_direct_scipy(), solver_iter_krylov(minres, M=None, maxiter=5000)]
)
def test_a_scikit_fem_solver_is_accepted(solver):
    ours, theirs = solve_stokes(MESH, **OPTIONS), solve_stokes(MESH, solver=solver, **OPTIONS)
    np.testing.assert_allclose(np.append(theirs.u, theirs.p), np.append(ours.u, ours.p), atol=1e-8)


@pytest.mark.parametrize("solver", [lambda K, b: 0 * b, lambda K, b: b, lambda K, b: np.nan * b])
def test_an_unconverged_answer_is_never_returned(solver):
    with pytest.raises(ConvergenceError, match="did not converge"):
        solve_stokes(MESH, solver=solver, **OPTIONS)


def test_a_singular_matrix_is_reported():
    with pytest.raises(ConvergenceError, match="stabilization"):
        solve_stokes(generate.concave(4), ElementVEM(3, stabilization=None), **OPTIONS)


def test_progress_goes_to_logging_and_nothing_is_printed(caplog, capsys):
    with caplog.at_level(logging.INFO, "skfem_vem"):
        solve_stokes(MESH, **OPTIONS)
    assert all(word in caplog.text for word in ("Assembling", "Factorising", "Residuals"))
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("speed", [1e-170, 1e170])
def test_the_answer_scales_with_data_whose_square_does_not_fit_a_float(speed):
    unit, scaled = (solve_stokes(MESH, dirichlet={"top": [s, 0], ...: 0}) for s in (1, speed))
    np.testing.assert_allclose(scaled.u / speed, unit.u, atol=1e-11)
