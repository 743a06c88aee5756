"""Reading a formula into SymPy without running it as Python, which ``sympify`` would."""

import ast
import math
import operator
from collections.abc import Callable
from decimal import Decimal
from functools import reduce
from itertools import pairwise
from types import MethodType
from typing import Any

import sympy
from sympy.parsing import sympy_parser

# SymPy computes exactly and at once, so 9**9**9 or factorial(10**9) would never return.
MOST_DIGITS = GREATEST_COUNT = 1000

# The parts of SymPy that are mathematics. A name that starts like one of these belongs to it.
_MATHEMATICS = (
    *("calculus", "concrete", "functions", "integrals", "logic.boolalg", "matrices", "ntheory"),
    *("polys", "series", "simplify", "core.add", "core.evalf", "core.expr", "core.function"),
    *("core.intfunc", "core.mod", "core.mul", "core.numbers", "core.power", "core.relational"),
)
# Those in which a number is a value, not an order or a count of steps.
_OF_VALUES = (
    *("functions.elementary", "functions.special.bessel", "functions.special.delta"),
    *("functions.special.error", "functions.special.singularity", "integrals"),
    *("core.add", "core.mod", "core.mul", "core.numbers", "core.relational"),
)
_METHODS = (
    *("as_expr", "as_real_imag", "cancel", "coeff", "collect", "conjugate", "det", "diff", "doit"),
    *("dot", "evalf", "expand", "factor", "integrate", "limit", "n", "norm", "removeO", "rewrite"),
    *("series", "simplify", "subs", "together", "trace", "trigsimp"),
)
_OPERATORS: dict[type, Callable] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.MatMult: operator.matmul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Lt: sympy.Lt,
    ast.LtE: sympy.Le,
    ast.Gt: sympy.Gt,
    ast.GtE: sympy.Ge,
    ast.Eq: sympy.Eq,
    ast.NotEq: sympy.Ne,
    **dict.fromkeys([ast.And, ast.BitAnd], sympy.And),
    **dict.fromkeys([ast.Or, ast.BitOr], sympy.Or),
    **dict.fromkeys([ast.Not, ast.Invert], sympy.Not),
}


def _is_in(parts: tuple[str, ...], function: object) -> bool:
    module = getattr(function, "__module__", None) or ""
    return module.startswith(tuple(f"sympy.{part}" for part in parts))


_NAMES: dict[str, Any] = {
    name: value
    for name, value in vars(sympy).items()
    if isinstance(value, sympy.Basic) or (callable(value) and _is_in(_MATHEMATICS, value))
    if name not in ("seterr", "vfield", "vring")  # these change global state
} | {
    **{"abs": sympy.Abs, "max": sympy.Max, "min": sympy.Min, "pow": sympy.Pow},
    **{"round": round, "sum": sum},
    # A quoted argument has been read as a formula already.
    **dict.fromkeys(["S", "sympify", "Symbol", "symbols", "Function"], lambda value, **_: value),
}


def parse(text: str) -> Any:
    """What SymPy would make of ``text``, if it is mathematics; otherwise ValueError."""
    try:
        return _read(text)
    except Exception as error:  # SymPy's functions refuse their arguments in many ways
        reason = str(error.args[0] if error.args else repr(error)).strip().rstrip(".")
        raise ValueError(f"Cannot read the formula {text[:200]!r}: {reason}.") from error


def _read(text: str) -> Any:
    # These only rewrite tokens: 0.[3], n! and x^2.
    steps = sympy_parser.repeated_decimals, sympy_parser.factorial_notation
    line = " ".join(text.split())
    source = sympy_parser.stringify_expr(line, {}, {}, (*steps, sympy_parser.convert_xor))
    return _Reader(source).value(ast.parse(source, mode="eval").body)


class _Reader:
    """Gives a syntax tree its meaning. No string comes out, as SymPy's functions would run it."""

    def __init__(self, source: str) -> None:
        self._source = source.encode()

    def value(self, node: ast.AST) -> Any:
        match node:
            case ast.Constant(bool() | None as flag):
                return flag
            case ast.Constant("+" | "-" | "+-" as side):  # of a limit
                return sympy.Symbol(side)
            case ast.Constant(str(text)):
                return _read(text)
            case ast.Constant(int(number)):
                return sympy.Integer(number)
            case ast.Constant(float() | complex() as number):
                digits = self._source[node.col_offset : node.end_col_offset].decode().rstrip("jJ")
                _require_digits(abs(Decimal(digits).adjusted()))
                real = sympy.Float(digits.replace("_", ""))
                return real * sympy.I if isinstance(number, complex) else real
            case ast.Name(name):
                return _NAMES[name] if name in _NAMES else sympy.Symbol(name)
            case ast.Attribute(ast.Name("S"), name) if name[0].isupper():
                return getattr(sympy.S, name)
            case ast.Attribute(owner, name) if name in _METHODS:
                return getattr(self.value(owner), name)
            case ast.Tuple(items) | ast.List(items):
                return (tuple if isinstance(node, ast.Tuple) else list)(map(self.value, items))
            case ast.Dict(keys, items) if all(keys):
                pairs = zip(filter(None, keys), items, strict=True)
                return {self.value(key): self.value(item) for key, item in pairs}
            case ast.Subscript(owner, index):
                return self.value(owner)[self.value(index)]
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](self.value(operand))
            case ast.BinOp(op=sign) if type(sign) in _OPERATORS:
                return self._chain(node)
            case ast.BoolOp(sign, items):
                return reduce(_OPERATORS[type(sign)], map(self.value, items))
            case ast.Compare(first, signs, rest) if all(type(s) in _OPERATORS for s in signs):
                links = zip(signs, pairwise(map(self.value, [first, *rest])), strict=True)
                return sympy.And(*(_OPERATORS[type(sign)](*pair) for sign, pair in links))
            case ast.Call(callee, items, keywords):
                function = self.value(callee)
                if isinstance(function, sympy.Symbol):
                    function = sympy.Function(function.name)
                options = {word.arg or "": self.value(word.value) for word in keywords}
                return _apply(function, *map(self.value, items), **options)
        raise ValueError(
            f"{ast.unparse(node)[:80]} is Python, not mathematics. Use numbers, x, y, z, "
            "arithmetic, comparisons and SymPy's functions, or pass a SymPy expression"
        )

    def _chain(self, node: ast.expr) -> Any:
        """a + b + c + … in a loop, since a long sum is a deep tree."""
        steps = []
        while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            steps.append((_OPERATORS[type(node.op)], node.right))
            node = node.left
        result = self.value(node)
        for function, right in reversed(steps):
            operands = result, self.value(right)
            if any(isinstance(operand, list | tuple) for operand in operands):
                raise ValueError("a list is not a number")
            result = _apply(function, *operands)
        return result


def _apply(function: Callable, /, *arguments: Any, **options: Any) -> Any:
    """The function's value, unless that would take numbers without end."""
    if function in (operator.pow, sympy.Pow):
        _require_small_power(*arguments[:2])
    elif function is sympy.exp:
        _require_small_power(sympy.E, *arguments)
    elif function in (sympy.root, sympy.real_root) and len(arguments) > 1:
        _require_small_power(arguments[0], 1 / arguments[1])
    elif function in (sympy.Float, round, sympy.N, sympy.diff, sympy.Derivative):
        _require_counts([arguments[1:], *options.values()])
    elif _takes_counts(function):
        _require_counts([arguments, *options.values()])
    result = function(*arguments, **options)
    if isinstance(result, str):
        raise ValueError(f"{function.__name__} does not give a number")
    if isinstance(result, sympy.Number | sympy.Pow | sympy.Function) and result.is_number:
        size = abs(result.evalf(3))
        if size.is_Float and size > 1:
            _require_digits(sympy.log(size) / math.log(10))
    return result


def _takes_counts(function: Callable) -> bool:
    if isinstance(function, MethodType):
        return function.__name__ != "subs"
    of_values = function is sympy.Matrix or _is_in(_OF_VALUES, function)
    return _is_in(_MATHEMATICS, function) and not of_values


def _require_small_power(base: Any, exponent: Any) -> None:
    if base.is_Float or base in (0, 1, -1):
        return
    for term in sympy.Add.make_args(exponent):
        factor, rest = term.as_coeff_Mul(rational=True)
        if base is sympy.E and rest.has(sympy.log):  # exp(n log b) becomes bⁿ
            _require_small_power(rest, factor)
        elif base is not sympy.E and rest == 1:
            sizes = [max(abs(number.p), number.q) for number in base.atoms(sympy.Rational)]
            # A symbol counts a little, as a number may take its place.
            _require_digits(abs(factor) * max([0.01, *map(math.log10, sizes)]))


def _require_digits(digits: Any) -> None:
    if digits > MOST_DIGITS:
        raise ValueError(f"it leads to a number of more than {MOST_DIGITS:,} digits")


def _require_counts(value: Any) -> None:
    if isinstance(value, list | tuple):
        for item in value:
            _require_counts(item)
    elif isinstance(value, sympy.Rational) and abs(value) > GREATEST_COUNT:
        raise ValueError(
            f"an order or a count is above {GREATEST_COUNT}. If it is a value, give it a decimal "
            "point"
        )
