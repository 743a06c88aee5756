"""SciPy's matrix product, for kernels. Numba's own takes no part of a matrix, and cannot add."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address, intrinsic

from .jit import kernel

# By name, since code that holds an address cannot be kept on disk.
add_symbol("skfem_vem_dgemm", get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))
_dgemm = types.ExternalFunction("skfem_vem_dgemm", types.void(*[types.voidptr] * 13))
PLAIN, TRANSPOSED = np.frombuffer(b"NT", np.uint8)
# OpenBLAS leaves a product of 32 × 32 × 256 to one thread. Its own would get in the way of ours.
WIDEST = 256


@intrinsic
def _address(_: Any, kind: Any) -> Any:
    """Of a number, for Fortran. An integer's low bytes come first, so it serves at any width."""

    def code(context: Any, builder: Any, _: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            place = builder.alloca(values[0].type)
        builder.store(values[0], place)
        return builder.bitcast(place, context.get_value_type(types.voidptr))

    return types.voidptr(kind), code


@kernel
def multiply(factor: float, a: np.ndarray, b: np.ndarray, kept: float, out: np.ndarray) -> None:
    """out = factor · aᵀb + kept · out, in double precision. Each row must be contiguous."""
    for left in range(0, out.shape[1], WIDEST):
        part = out[:, left : left + WIDEST]
        _dgemm(
            _address(PLAIN),
            _address(TRANSPOSED),
            _address(part.shape[1]),
            _address(out.shape[0]),
            _address(len(a)),
            _address(factor),
            b[:, left:].ctypes.data,
            _address(b.strides[0] // 8),
            a.ctypes.data,
            _address(a.strides[0] // 8),
            _address(kept),
            part.ctypes.data,
            _address(out.strides[0] // 8),
        )
