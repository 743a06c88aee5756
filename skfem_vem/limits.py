"""Refusing work that cannot fit in memory, before it starts."""

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

# The measured peak while a plane mesh is made, per corner of its cells.
BYTES_PER_CORNER = 150

_GUESS = 16 * 2**30  # where the system does not say
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


class TooLargeError(MemoryError, ValueError):
    """An argument asks for more than the memory holds."""


def memory() -> int:
    """The bytes that this process may use: the machine's, unless a container or ulimit has less."""
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
        return 1024 * kilobytes.value or _GUESS
    import resource

    limits = [resource.getrlimit(resource.RLIMIT_AS)[0]]
    with suppress(ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min((limit for limit in limits if limit > 0), default=_GUESS)


def require_memory(nbytes: float, what: str, advice: str) -> None:
    """Refuse ``what``, whose estimated peak is ``nbytes``, if that cannot fit.

    Work the estimate out in Python's numbers, as NumPy's integers overflow.
    """
    if nbytes > (available := memory()):
        size = f"about {nbytes / 2**30:,.1f} GiB" if nbytes < 2**50 else "over a million GiB"
        raise TooLargeError(
            f"{what} would take {size} of memory, and there are {available / 2**30:.1f}. {advice}"
        )


def growth(times: int, children: int = 4) -> int:
    """``children ** times``, or at least far too many if that power itself is out of reach."""
    return children ** min(int(times), 64)
