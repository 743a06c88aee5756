"""From formulas for u and p to the functions of an exact solution, by SymPy."""

from collections.abc import Callable, Iterable
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..assembly.spaces.sampling import as_points

if TYPE_CHECKING:
    from sympy import Expr

Formula: TypeAlias = "Expr | str | float"


def derive(velocity: Iterable[Formula], pressure: Formula, viscosity: float) -> list[Callable]:
    """u, ∇u, p and f = −νΔu + ∇p as functions of points ``(axis, ...)``."""
    components = list(velocity) if np.iterable(velocity) or hasattr(velocity, "shape") else []
    dim = len(components)
    if isinstance(velocity, str) or dim not in (2, 3):
        raise ValueError(
            "velocity must be a pair of expressions in x and y, or three in x, y and z, not "
            f"{velocity!r}."
        )
    coordinates = _sympy().symbols("x y z", real=True)[:dim]
    *u, p = (_parsed(formula, coordinates) for formula in [*components, pressure])
    gradient = [ui.diff(xj) for ui in u for xj in coordinates]
    _require_cancellation(gradient[:: dim + 1], coordinates)
    force = [
        -viscosity * sum(ui.diff(xj, 2) for xj in coordinates) + p.diff(xi)
        for ui, xi in zip(u, coordinates, strict=True)
    ]
    fields = [(u, (dim,)), (gradient, (dim, dim)), ([p], ()), (force, (dim,))]
    return [_numerical(entries, shape, coordinates) for entries, shape in fields]


def checked_points(x: np.ndarray, dim: int) -> np.ndarray:
    """The points ``(axis, ...)`` at which a solution of that dimension is asked for."""
    if isinstance(x, np.ndarray) and x.shape[:1] == (5 - dim,):
        raise ValueError(
            f"This exact solution is {dim}-D: points must have shape ({dim}, ...), not {x.shape}. "
            "PAPER is for 2-D meshes and CUBE for 3-D ones; from_sympy makes either."
        )
    return as_points(x, dim)


def _sympy() -> ModuleType:
    try:
        import sympy
    except ImportError as error:
        raise ImportError(
            "Deriving an exact solution needs SymPy. Install it with: pip install sympy"
        ) from error
    return sympy


def _parsed(formula: Formula, coordinates: tuple) -> "Expr":
    """An expression in our own x and y, whatever the user's symbols assume."""
    sympy = _sympy()
    from .formulas import parse

    try:
        # Unless strict, this would run the text in a list, or any object's str().
        expression = parse(formula) if isinstance(formula, str) else sympy.S(formula, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, sympy.Expr) or expression.is_Matrix:
        raise TypeError(
            f"Expected a SymPy expression or a string in the coordinates, not {formula!r}."
        )
    own = {symbol.name: symbol for symbol in coordinates}
    unknown = {str(symbol) for symbol in expression.free_symbols} - set(own)
    unknown |= set(map(str, expression.atoms(sympy.core.function.AppliedUndef)))
    if unknown:
        raise ValueError(
            f"{expression} depends on {', '.join(sorted(unknown))}. Name the coordinates x and y, "
            "and z if the velocity has three components. Give all else a value with .subs."
        )
    return expression.subs({symbol: own[symbol.name] for symbol in expression.free_symbols}).doit()


def _numerical(entries: list, shape: tuple[int, ...], coordinates: tuple) -> Callable:
    function = _sympy().lambdify(coordinates, entries, ["scipy", "numpy"], cse=True)

    def field(x: np.ndarray) -> np.ndarray:
        points = checked_points(x, len(coordinates))
        values = [value + np.zeros(points.shape[1:]) for value in function(*points)]
        return np.reshape(values, shape + points.shape[1:])

    return field


def _require_cancellation(slopes: list["Expr"], coordinates: tuple) -> None:
    """div u = 0. Samples come first: simplifying is slow, and trips over rounded coefficients."""
    dim = len(coordinates)
    points = np.random.default_rng(0).uniform(-1, 1, (dim, 300)) * np.geomspace(0.1, 10, 300)
    with np.errstate(all="ignore"):
        terms = _numerical(slopes, (dim,), coordinates)(points)
    terms = terms[:, np.isfinite(terms).all(axis=0)]
    if terms.size and (np.abs(terms.sum(axis=0)) <= 1e-8 * np.abs(terms).sum(axis=0)).all():
        return
    divergence = _sympy().simplify(sum(slopes))
    if divergence != 0:
        raise ValueError(
            f"The velocity is not divergence-free: div u = {divergence}. Take "
            "(ψ.diff(y), -ψ.diff(x)) for any stream function ψ, or in 3-D the curl of any field."
        )
