"""Read-only arrays and dictionaries, which keep a mesh's cached values true."""

from collections.abc import Mapping
from typing import NoReturn

import numpy as np
from skfem.generic_utils import OrientedBoundary


def frozen(array: np.ndarray) -> np.ndarray:
    """Make an array that no caller holds read-only, and return it."""
    array.flags.writeable = False
    return array


def orientation_of(facets: object) -> np.ndarray | None:
    """The row of ``f2t`` that is inside each facet of an oriented set; None for a plain one."""
    sides = getattr(facets, "ori", None)
    # A slice of an OrientedBoundary inherits the whole set's ``ori``.
    return (
        sides if sides is not None and np.shape(sides) == getattr(facets, "shape", None) else None
    )


class OrientedFacets(OrientedBoundary):
    """scikit-fem's oriented set, which alone would lose its orientation in a pickle."""

    def __reduce__(self) -> tuple:
        return with_orientation, (np.asarray(self), orientation_of(self))


def with_orientation(facets: np.ndarray, sides: np.ndarray | None) -> np.ndarray:
    """The inverse of `orientation_of`."""
    return facets if sides is None else OrientedFacets(facets, sides)


def without_repeats(indices: np.ndarray) -> np.ndarray:
    """Each index once, in the order and with the orientation that it first had."""
    first, sides = np.sort(np.unique(indices, return_index=True)[1]), orientation_of(indices)
    return with_orientation(np.asarray(indices)[first], None if sides is None else sides[first])


class FrozenArrays(dict):
    """Read-only copies of named arrays."""

    def __init__(
        self, arrays: Mapping[str, np.ndarray], sides: Mapping[str, np.ndarray | None] | None = None
    ) -> None:
        if sides is None:
            sides = {name: orientation_of(array) for name, array in arrays.items()}
        super().__init__(
            (name, frozen(with_orientation(np.array(array), sides[name])))
            for name, array in arrays.items()
        )
        for array in self.values():
            if isinstance(array, OrientedBoundary):
                frozen(array.ori)

    def __reduce__(self) -> tuple:
        plain = {name: np.asarray(array) for name, array in self.items()}
        return type(self), (plain, {name: orientation_of(array) for name, array in self.items()})

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError(
            "A mesh cannot be changed. Use with_boundaries or with_subdomains to add names, "
            "and save(path, point_data=..., cell_data=...) to write data."
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse
