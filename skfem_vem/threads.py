"""A second core for work that is done without the interpreter lock."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

LEAST_CELLS = 2000


def has_second_core() -> bool:
    """Whether there is one, and the user has not asked for a single thread."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (cores or 1) > 1 and os.environ.get("OMP_NUM_THREADS") != "1"


def mapped(
    function: Callable[[Item], Result], items: Iterable[Item], ncells: int
) -> Iterator[Result]:
    """``map``, on two cores where that pays. More threads would mostly wait for the lock."""
    if ncells >= LEAST_CELLS and has_second_core():
        with ThreadPoolExecutor(2) as pool:
            yield from pool.map(function, items)
    else:
        yield from map(function, items)


class Partner:
    """A thread that takes half of each job, for jobs too short to start one. It ends with this."""

    def __init__(self, is_wanted: bool) -> None:
        self._pool = ThreadPoolExecutor(1) if is_wanted and has_second_core() else None

    def halves(self, function: Callable[[int], Result]) -> tuple[Result, Result]:
        """``function(0)`` and ``function(1)``."""
        second = self._pool.submit(function, 1) if self._pool else None
        first = function(0)
        # On a busy machine the thread may not have begun, and after a fork it is gone.
        return first, function(1) if second is None or second.cancel() else second.result()
