"""Checks of the generators' arguments."""

from numbers import Integral

from ..limits import BYTES_PER_CORNER, require_memory


def check_count(name: str, value: int, least: int = 1) -> int:
    """``value`` as an ``int``, or an error that names the argument."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}.")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, got {value}.")
    return int(value)


def check_size(name: str, value: int, corners: int, power: int = 1) -> int:
    """Like `check_count`, for a mesh whose cells have ``corners * value**power`` corners in all."""
    value = check_count(name, value)
    require_memory(BYTES_PER_CORNER * corners * value**power, "This mesh", f"Lower {name}.")
    return value
