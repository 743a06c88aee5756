"""Users' names and functions, as the flow solvers need them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from types import EllipsisType
from typing import Any

import numpy as np

from ...assembly.spaces.incidence import PolyMesh
from ...assembly.spaces.sampling import Function, sample
from ...mesh.frozen import without_repeats

#: A constant, a function of points ``(axis, ...)``, or a list of these by component.
Data = Function
#: A name, or several. As the key of a dict, several are a tuple.
Names = str | Sequence[str]
#: By boundary or subdomain. The key ``...`` means all that the others leave.
ByName = Mapping[str, Data] | Mapping[Names | EllipsisType, Data]


def real_sample(function: object, x: np.ndarray, shape: tuple[int, ...], name: str) -> np.ndarray:
    """Real values ``(*shape, ...)`` at points ``(axis, ...)``."""
    values = sample(function, x, shape, name)
    if np.iscomplexobj(values):
        raise ValueError(f"{name} is complex. Solve for its real and imaginary parts in turn.")
    return values


def is_constant(data: object) -> bool:
    """Whether it holds no function."""
    if isinstance(data, list | tuple):
        return all(map(is_constant, data))
    return not callable(data)


def is_zero(data: object) -> bool:
    """Whether it is a plain zero, which fits any shape."""
    return isinstance(data, int | float) and data == 0


def at_time(data: Any, time: float) -> Any:
    """``data`` with each function of (x, t) in it made one of x."""
    if isinstance(data, Mapping):
        return {key: at_time(value, time) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return data if is_constant(data) else [at_time(entry, time) for entry in data]
    return (lambda x: data(x, time)) if callable(data) and _needs_time(data) else data


def _needs_time(function: Callable) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return True
    except ValueError:  # a built-in that does not say
        pass
    return False


def positive(name: str, value: object) -> float:
    """``value`` as a float, if it is a positive number."""
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def listed(names: object) -> list:
    """One name or several, as a list."""
    return list(names) if isinstance(names, list | tuple | set | frozenset) and names else [names]


def named(mesh: PolyMesh, kind: str, name: object) -> np.ndarray:
    """The facets or cells of some names; ``kind`` is ``"boundaries"`` or ``"subdomains"``."""
    if listed(name)[0] is not name:
        return np.unique(np.concatenate([named(mesh, kind, one) for one in listed(name)]))
    groups = getattr(mesh, kind) or {}
    if isinstance(name, str) and name in groups:
        if not len(groups[name]):
            raise ValueError(f"{name!r} is empty. Check the test that gave the mesh that name.")
        return without_repeats(groups[name])
    there = ", ".join(map(repr, groups)) or "none"
    raise ValueError(
        f"{name!r} is not among the mesh's {kind}, which are: {there}. mesh.with_{kind} adds names."
    )
