"""Loops that Numba compiles, if it is installed. NumPy or SciPy does each job without it."""

from functools import cache

# Loading Numba takes half a second, so smaller matrices leave it alone.
LEAST_ENTRIES = 300_000
OLDEST_NUMBA = 0, 57


def pays(entries: int) -> bool:
    """Whether to use them on a matrix of so many entries. Import none of them otherwise."""
    return entries >= LEAST_ENTRIES and _is_at_hand()


@cache
def _is_at_hand() -> bool:
    try:
        import numba

        return numba.version_info.short >= OLDEST_NUMBA and not numba.config.DISABLE_JIT
    except Exception:  # one that does not suit NumPy or LLVM fails in many ways
        return False
