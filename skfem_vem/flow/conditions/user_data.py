"""Users' names and functions, as the flow solvers need them."""

from collections.abc import Callable, Mapping, Sequence
from types import EllipsisType

import numpy as np
from numpy.typing import ArrayLike

from ...assembly.spaces.sampling import sample
from ...mesh import MeshPoly
from ...mesh.frozen import without_repeats

#: A constant, a function of points ``(2, ...)``, or a list with one of these for each component.
Data = ArrayLike | Callable[..., object] | Sequence[object]
#: By boundary or subdomain. The key ``...`` means all that the others leave.
ByName = Mapping[str, Data] | Mapping[str | EllipsisType, Data]


def real_sample(function: object, x: np.ndarray, shape: tuple[int, ...], name: str) -> np.ndarray:
    """Real values ``(*shape, ...)`` at points ``(2, ...)``."""
    values = sample(function, x, shape, name)
    if np.iscomplexobj(values):
        raise ValueError(f"{name} is complex. Solve for its real and imaginary parts in turn.")
    return values


def named(mesh: MeshPoly, kind: str, name: object) -> np.ndarray:
    """The facets or cells of a name; ``kind`` is ``"boundaries"`` or ``"subdomains"``."""
    groups = getattr(mesh, kind) or {}
    if isinstance(name, str) and name in groups:
        if not len(groups[name]):
            raise ValueError(f"{name!r} is empty. Check the test that gave the mesh that name.")
        return without_repeats(groups[name])
    there = ", ".join(map(repr, groups)) or "none"
    raise ValueError(
        f"{name!r} is not among the mesh's {kind}, which are: {there}. mesh.with_{kind} adds names."
    )
