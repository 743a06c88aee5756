"""A second core for work that NumPy does without the interpreter lock."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def second_core_pays(ncells: int) -> bool:
    """Whether there is one, the user has not asked for a single thread, and the work is enough."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ncells >= 2000 and (cores or 1) > 1 and os.environ.get("OMP_NUM_THREADS") != "1"


def mapped(
    function: Callable[[Item], Result], items: Iterable[Item], ncells: int
) -> Iterator[Result]:
    """``map``, on two cores where that pays. More threads would mostly wait for the lock."""
    if second_core_pays(ncells):
        with ThreadPoolExecutor(2) as pool:
            yield from pool.map(function, items)
    else:
        yield from map(function, items)
