"""How a kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

# Numba checks a signed index for a wrap-around, which keeps a loop from being vectorised.
unsigned = np.uintp


def kernel(function: Callable) -> Any:
    """Compile at the first call, and keep the code on disk if there is a place for it.

    A kernel releases the interpreter lock, and may reorder sums. It checks no index.
    """
    options = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)


@numba.njit(inline="always")
def matrix_at(buffer: np.ndarray, start: int, nrows: int, ncolumns: int) -> np.ndarray:
    """A view of part of a flat array."""
    return buffer[start : start + nrows * ncolumns].reshape(nrows, ncolumns)


def as_unsigned(indices: np.ndarray) -> np.ndarray:
    """A view of integers that are not negative."""
    return indices.view(f"u{indices.itemsize}")
