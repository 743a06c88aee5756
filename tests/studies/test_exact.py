import subprocess
import sys

import numpy as np
import pytest

from skfem_vem import generate
from skfem_vem.studies import CUBE, PAPER, TAYLOR_HOOD, VEM, ExactSolution

sympy = pytest.importorskip("sympy")
x, y = sympy.symbols("x y")
POINTS = np.random.default_rng(0).random((2, 3, 4))


@pytest.mark.parametrize(
    ("given", "velocity", "pressure"),
    [
        (
            PAPER,
            ["cos(2*pi*x) * sin(2*pi*y)", "-sin(2*pi*x) * cos(2*pi*y)"],
            "exp(x + y) - (E - 1)**2",
        ),
        (
            CUBE,
            [
                "sin(pi*x) * cos(pi*y) * cos(pi*z)",
                "cos(pi*x) * sin(pi*y) * cos(pi*z)",
                "-2 * cos(pi*x) * cos(pi*y) * sin(pi*z)",
            ],
            "exp(x + y + z) - (E - 1)**3",
        ),
    ],
)
def test_the_built_in_solutions_agree_with_sympy(given, velocity, pressure):
    derived = ExactSolution.from_sympy(velocity, pressure)
    points = np.random.default_rng(0).random((len(velocity), 3, 4))
    for name in ("velocity", "velocity_grad", "pressure", "body_force"):
        expected = getattr(given, name)(points)
        np.testing.assert_allclose(getattr(derived, name)(points), expected, atol=1e-12)


@pytest.mark.parametrize("method", [VEM(2), TAYLOR_HOOD])
def test_poiseuille_flow_is_reproduced_at_any_viscosity(method):
    exact = ExactSolution.from_sympy(sympy.Matrix([y * (1 - y), 0]), 3 * x, viscosity=0.25)
    np.testing.assert_allclose(exact.body_force([0.3, 0.4]), [3.5, 0])
    assert exact.velocity_grad(POINTS).shape == (2, 2, 3, 4)
    assert max(method(generate.diagonal(3), exact).errors(exact)) < 1e-11


def test_assumptions_and_rounded_coefficients_do_no_harm():
    a, b = sympy.symbols("x y", positive=True)
    exact = ExactSolution.from_sympy((0.1 * 3 * a * y**2, -0.1 * b**3), sympy.sqrt(a))
    np.testing.assert_allclose(exact.body_force([4, 1]), [-2.4 + 0.25, 0.6])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((x, y), 0), "not divergence-free: div u = 2"),
        (((x * (1 + 1e-6), -y), 0), "not divergence-free"),
        (((y, x, "z"), 0), "not divergence-free: div u = 1"),
        (((y, x), "z"), "depends on z"),
        (((y, x), "t * x"), "depends on t"),
        (((y, x), "g(x)"), r"depends on g\(x\)"),
        (("xy", 0), "pair of expressions"),
        ((x * y, 0), "pair of expressions"),
        (((y, x), lambda x: x[0]), "Expected a SymPy expression"),
        (((y, x), 0, -1), "positive number"),
        (((y, x), 0, x), "positive number"),
    ],
)
def test_bad_formulas(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ExactSolution.from_sympy(*arguments)


def test_without_sympy(monkeypatch):
    monkeypatch.setitem(sys.modules, "sympy", None)
    with pytest.raises(ImportError, match="pip install sympy"):
        ExactSolution.from_sympy(("y", "x"), 0)


def test_importing_the_package_leaves_the_optional_ones_alone():
    code = "import sys, skfem_vem; print({'sympy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
