"""Timing, meshes and printing for the benchmarks."""

import math
import multiprocessing
import os
import pickle
import platform
import statistics
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib.metadata import version
from pathlib import Path
from unittest import mock

from skfem_vem import compiled, generate

SETTINGS = {1: "CPU, 1 thread", 2: "Wall, 2 threads"}
THREAD_LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"
OUTCOME = ["Seconds", "With Numba", "The peer's", "Ratio", "With Numba", "H¹ error", "The peer's"]

# Unless `both_ways` says otherwise, it is the plain install that runs.
LEAST_ENTRIES, compiled.LEAST_ENTRIES = compiled.LEAST_ENTRIES, math.inf


def both_ways(work, prepare):
    """Two contenders for `compared`: the plain install, and that with the extra "fast"."""

    def with_numba(given):
        with mock.patch.object(compiled, "LEAST_ENTRIES", LEAST_ENTRIES):
            return work(given)

    return [(work, prepare), (with_numba, prepare)]


def outcome(seconds, flows, exact, theirs, their_error):
    """The columns OUTCOME, from the times and flows of `both_ways`, and the peer's."""
    error, with_numba = (flow.errors(exact).velocity_h1 for flow in flows)
    assert abs(with_numba / error - 1) < 1e-4, "Numba changes the result"
    assert 1 / 1.5 < error / their_error < 1.5, "the two are not doing equal work"
    figures = *seconds, theirs, *(theirs / ours for ours in seconds)
    return *(f"{x:.2f}" for x in figures), f"{error:.2e}", f"{their_error:.2e}"


@cache
def _pickled_voronoi(ncells):
    return pickle.dumps(generate.voronoi(ncells))


def voronoi(ncells):
    """A Lloyd-relaxed mesh on which nothing has been computed or cached yet."""
    return pickle.loads(_pickled_voronoi(ncells))


def threads():
    """How many this process may use."""
    return int(os.environ.get("OMP_NUM_THREADS", os.cpu_count()))


def with_threads(count, work, *args):
    """``work(*args)`` in a new process, since BLAS reads its limit only when it is loaded."""
    limits = mock.patch.dict(os.environ, dict.fromkeys(THREAD_LIMITS, str(count)))
    with limits, ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(work, *args).result()


def timed(work, prepare):
    """The seconds of ``work(prepare())``, not counting ``prepare``, and its result.

    They are CPU time on one thread, and wall time on more.
    """
    given, clock = prepare(), time.process_time if threads() == 1 else time.perf_counter
    start = clock()
    result = work(given)
    return clock() - start, result


def compared(*contenders, rounds=5):
    """The median time, and a result, for each (work, prepare). They take turns against drift."""
    seconds, results = [[] for _ in contenders], [None] * len(contenders)
    for _ in range(rounds):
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


def print_timings(title, header, rows, *args):
    """The table of the list ``rows(*args)``, which is measured in each of the SETTINGS."""
    labelled = [
        [label, *row]
        for count, label in SETTINGS.items()
        for row in with_threads(count, rows, *args)
    ]
    print_table(title, ["Time", *header], labelled)


def print_machine(*packages):
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", *packages))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}")
