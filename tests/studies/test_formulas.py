import inspect
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from skfem_vem.studies import ExactSolution

sympy = pytest.importorskip("sympy")
from skfem_vem.studies.formulas import parse  # noqa: E402

MATHEMATICS = r"""
    -x^2*y + 2^-x^2 ; x**2^3 ; 1/3 + 0.[3] + 3! + 5!! + x! ; x % 2 + x // 2 ; 2.5j*x + 1_000
    0.1234567890123456789012*x + 1e-300 + 1.E3 + .5 ; 10**300 * x / 2**1000 ; (1 + x)**500
    1.000001**10**6 + (-1)**10**6 + x**50000 + exp(-x)**10000
    E**x + pi + I + GoldenRatio + EulerGamma + Catalan ; exp(-x**2/10**6) - exp(-10**6) ; oo
    S(1)/2 + S.Half + S('x') + Rational(1, 10**6) + Rational('1/3') + Float('0.1') + Integer(7000)
    abs(x) + max(x, y, 5000) + min(x, 1) + pow(x, 2) + round(2.6) + sum([x, y]) ; Symbol('x')**2
    Piecewise((x, (x < 1) & ~(y >= 2)), (5000, (x > 3) | Eq(y, 0)), (0, True)) ; Heaviside(x - 5000)
    besselj(0, 5000) * erf(x) * legendre(5, y) * gamma(x) * atan2(y, x) * ln(x) * log(x, 2)
    diff(sin(x)*y, x, 2) + (x*y).diff(x).subs(y, 5000) + Derivative(x**3, x) ; root(x, 3) + cbrt(y)
    Sum(sin(k*x)/k, (k, 1, 20)) + Product(x + k, (k, 1, 3)) + integrate(t*x, (t, 0, 5000))
    limit(sin(t*x)/t, t, 0, '+') + series(exp(x), x, 0, n=4).removeO() ; Lambda(t, t**2)(x)
    simplify(sin(x)**2 + cos(x)**2) + expand((x + y)**3) + N(pi, 30) ; (x + y).subs({x: 1, y: x})
    Matrix([x, y]).norm() + Matrix([[x, 1], [2, y]]).det() ; hyper([1, 2], [3], x) + g(x) + α*1.5
    ((x + I*y)**3).as_real_imag()[0] + re(x) ; sin(x).rewrite(exp) ; chebyshevt_poly(4, x)
"""


@pytest.mark.parametrize("text", MATHEMATICS.strip().replace("\n", ";").split(";"))
def test_mathematics_means_what_it_does_to_sympy(text):
    assert sympy.srepr(parse(text)) == sympy.srepr(sympy.sympify(text))


def test_every_function_and_constant_is_known():
    constants = [name for name, value in vars(sympy).items() if isinstance(value, sympy.Expr)]
    for name in [*sympy.functions.__all__, *constants]:
        if hasattr(sympy, name) and not inspect.ismodule(getattr(sympy, name)):
            assert parse(name) is getattr(sympy, name)


def test_a_long_sum_over_many_lines():
    assert parse("\n + ".join(["x"] * 1500)) == 1500 * sympy.Symbol("x")


def test_comparisons_as_people_write_them():
    text = "Piecewise((x**2, 0 < x < 1 and y != 2), (3, x == 5), (0, True))"
    pressure = ExactSolution.from_sympy(("y", "x"), text).pressure
    np.testing.assert_allclose(pressure([[0.5, 0.5, 5, -1], [0, 2, 0, 0]]), [0.25, 0, 3, 0])


@pytest.mark.parametrize("number", [0.5, np.float32(0.5), Fraction(1, 2), Decimal("0.5")])
def test_numbers_of_any_type(number):
    assert ExactSolution.from_sympy((np.int64(1), 0), number).pressure([0, 0]) == 0.5


@pytest.mark.parametrize(
    "template",
    [
        "x + 0*CODE",
        'sin("CODE")',
        'S("CODE")',
        'x.subs(x, "CODE")',
        'parse_expr("CODE")',
        'eval("CODE")',
        "f'{CODE}'",
        "(lambda: CODE)()",
        "[CODE for t in [1]][0]",
        "x.__class__",
        "S.__class__",
    ],
)
def test_python_is_not_run(template, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = template.replace("CODE", "open('marker', 'w').write('x')")
    for formula in text, [text], np.array(text):
        with pytest.raises((ValueError, TypeError)):
            ExactSolution.from_sympy(("y", "x"), formula)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    """9**9**9**9 ; 9^9^9 ; 9.**9.**9.**9. ; Pow(9, 9**9) ; (2*x)**10**10 ; 2**(-10**10)
    sqrt(2)**10**10 ; exp(10**10*log(2)) ; E**(10**10*log(3*x)) ; root(2, 1/10**10) ; 1e999999999
    exp(exp(exp(100.))) ; sin(exp(exp(100))) ; (10**9)! ; gamma(10**9) ; legendre(10**9, x)
    fibonacci(10**12) ; Sum(1/k, (k, 1, 10**12)) ; diff(sin(x), x, 10**9) ; sin(x).diff(x, 10**9)
    N(pi, 10**9) ; pi.evalf(n=10**9) ; Float(1, 10**9) ; (10**900)**900 ; ones(10**6, 10**6)
    """.strip()
    .replace("\n", ";")
    .split(";"),
)
def test_endless_numbers_are_refused(text):
    with pytest.raises(ValueError, match=r"digits|order or a count"):
        parse(text)


@pytest.mark.parametrize(
    "text", ["", "2x", "x +", "(x", "x = 1", "sin", "sin()", "[x]*9**9", "1<<9"]
)
def test_what_is_no_formula_is_named(text):
    with pytest.raises((ValueError, TypeError), match=r"Cannot read the formula|Expected a SymPy"):
        ExactSolution.from_sympy(("y", "x"), text)
