"""Timing, meshes and printing for the benchmarks."""

import os
import pickle
import platform
import statistics
import time
import tracemalloc
from functools import cache
from importlib.metadata import version
from pathlib import Path

from skfem_vem import generate


@cache
def _pickled_voronoi(ncells):
    return pickle.dumps(generate.voronoi(ncells))


def voronoi(ncells):
    """A Lloyd-relaxed mesh on which nothing has been computed or cached yet."""
    return pickle.loads(_pickled_voronoi(ncells))


def timed(work, prepare):
    """The wall time of ``work(prepare())``, not counting ``prepare``, and its result."""
    given = prepare()
    start = time.perf_counter()
    result = work(given)
    return time.perf_counter() - start, result


def compared(*contenders):
    """The median of five, and a result, for each (work, prepare). They take turns against drift."""
    seconds, results = [[] for _ in contenders], [None] * len(contenders)
    for _ in range(5):
        for i, contender in enumerate(contenders):
            results[i] = None
            elapsed, results[i] = timed(*contender)
            seconds[i].append(elapsed)
    return list(zip(map(statistics.median, seconds), results, strict=True))


def peak_memory(work, *args):
    """The most bytes of Python objects and NumPy arrays that ``work(*args)`` holds at once."""
    tracemalloc.start()
    work(*args)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def peak_resident_memory():
    """This process's high-water mark in bytes, on Linux. A child inherits getrusage's."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])


def print_table(title, header, rows):
    """In Markdown, ready for the docs."""
    print(f"\n{title}\n")
    for row in header, ["---"] * len(header), *rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def print_machine(*packages):
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", *packages))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}")
