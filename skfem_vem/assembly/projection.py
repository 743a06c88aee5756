"""The L² projection onto a basis."""

from collections.abc import Sequence

import numpy as np
import skfem
from numpy.typing import DTypeLike

from .forms.asm import asm
from .spaces.components import field_shapes
from .spaces.sampling import Function, sample_fields
from .virtual_basis import VirtualBasis


def _inner(left: Sequence[np.ndarray], right: Sequence[np.ndarray]) -> np.ndarray | int:
    products = (np.asarray(a) * np.asarray(b) for a, b in zip(left, right, strict=True))
    return sum(product.sum(axis=tuple(range(product.ndim - 2))) for product in products)


def project(
    basis: VirtualBasis,
    target: Function,
    free: np.ndarray | skfem.assembly.DofsView | None,
    dtype: DTypeLike | None,
) -> np.ndarray:
    """Solve (u, v) = (target, v) for the DOFs ``free`` (None: all); the others are zero.

    ``target`` is a function, a constant or an array at the quadrature points, or a tuple of them.
    """
    shapes = field_shapes(basis.dofs.components)
    count = len(shapes)

    def load(*args: skfem.DiscreteField) -> np.ndarray | int:
        w = args[-1]
        values = sample_fields(w.given[0], w.x, shapes, "The function")
        if any(map(np.iscomplexobj, values)) and np.dtype(dtype).kind != "c":
            raise TypeError("The function is complex: pass dtype=complex.")
        return _inner(values, args[:count])

    mass = skfem.BilinearForm(lambda *args: _inner(args[:count], args[count:-1]), dtype=dtype)
    # A tuple is the one kind of parameter that may hold functions as well as arrays.
    M, b = asm(mass, basis), asm(skfem.LinearForm(load, dtype=dtype), basis, given=(target,))
    if free is None:
        free = np.flatnonzero(M.diagonal())  # a scikit-fem mesh may have points of no cell
    return skfem.solve(*((M, b) if len(free) == basis.N else skfem.condense(M, b, I=free)))
