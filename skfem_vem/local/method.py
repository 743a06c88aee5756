"""The choices that make one virtual element."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import NoReturn

import numpy as np

from .polynomials import dimension

MAX_ORDER = 16

CHOICES = {
    "space": ("enhanced", "regular"),
    "polynomials": ("orthonormal", "monomial"),
    "edge_dofs": ("lobatto", "moments"),
    "stabilization": ("dofi", "diagonal", None),
    "projector": ("elliptic", "l2"),
}

Stabilization = str | Callable[[np.ndarray, np.ndarray], float | np.ndarray] | None


def checked_degree(name: str, value: object, least: int) -> int:
    """``value`` as an int, if it is a usable polynomial degree."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, such as 2, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    if int(value) > MAX_ORDER:
        raise ValueError(
            f"{name} must be at most {MAX_ORDER}, not {value}: round-off takes back what a "
            "higher order gains. Refine the mesh instead."
        )
    return int(value)


def dofs_per_entity(k: int, dim: int) -> list[int]:
    """The number of DOFs on a vertex, on an edge, in 3-D on a face, and in a cell."""
    return [1, *(dimension(k - 2, d) for d in range(1, dim + 1))]


def count_dofs(k: int, entities: Sequence[int]) -> int:
    """N, for a cell with that many vertices, edges, in 3-D faces, and cells, which is one."""
    return int(np.dot(dofs_per_entity(k, len(entities) - 1), entities))


def _left_behind(consistency: np.ndarray, vertices: np.ndarray) -> NoReturn:
    raise ValueError(
        "This element's stabilization function could not be pickled with it. Make the element "
        "again, or define the function with def at the top level of a module."
    )


@dataclass(frozen=True)
class Method:
    """The arguments of ``ElementVEM``, checked."""

    k: int
    space: str = "enhanced"
    polynomials: str = "orthonormal"
    edge_dofs: str = "lobatto"
    stabilization: Stabilization = "dofi"
    projector: str = "elliptic"

    def __post_init__(self) -> None:
        object.__setattr__(self, "k", checked_degree("The order k", self.k, 1))
        for name, choices in CHOICES.items():
            value, own = getattr(self, name), name == "stabilization"
            if not (own and callable(value)) and value not in choices:
                listed = ", ".join(map(repr, choices)) + (" or a function" if own else "")
                raise ValueError(f"{name} must be one of {listed}, not {value!r}.")

    def __getstate__(self) -> dict[str, object]:
        """A lambda is left behind, so that results which were made with it still pickle."""
        try:
            pickle.dumps(self.stabilization)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"stabilization": _left_behind}
        return vars(self)
