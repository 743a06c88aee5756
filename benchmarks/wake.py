"""The time to the greatest lift of Schäfer and Turek's 2D-3 within 1%, beside NGSolve.

Both mesh the channel and run from rest to END. Errors in space and in time can cancel, so a
setting counts only if a finer mesh and a shorter step are each within 1% too.
"""

from functools import partial

import ngsolve_wake
import numpy as np
from measure import both_ways, compared, print_machine, print_table, print_timings, with_threads
from scipy.interpolate import CubicSpline

from skfem_vem import MeshPoly, solve_unsteady

GREATEST_LIFT, END = 0.47795, 6  # John (2004) finds it at t = 5.693
CENTRE, RADIUS = 0.2 + 0.2j, 0.05
READINGS = 250  # of our lift: fourteen to a period, between which a spline finds the peak


def inflow(x, t):
    return [6 * np.sin(np.pi * t / 8) * x[1] * (0.41 - x[1]) / 0.41**2, 0]


def quadrilaterals(grid):
    """The corners ``(cell, 4)`` of a grid of points, which are complex numbers."""
    return np.reshape([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], (4, -1)).T


def rings(n):
    """Three rings of 4n cells, out to a square. The cylinder has 8n sides, and keeps its area."""
    angle = np.pi / 4 / n
    turns = np.exp(1j * (angle * np.arange(8 * n + 1) - np.pi / 4))
    wall = RADIUS * np.sqrt(angle / np.sin(angle)) * turns
    square = np.outer([1, 1j, -1, -1j], 0.1 + np.linspace(-0.1j, 0.1j, n + 1)[:-1]).ravel()
    spokes = np.append(square, square[0]) - wall[::2]
    cells = quadrilaterals(wall[::2] + np.outer([0, 0.23, 0.55, 1], spokes)) + CENTRE
    return [*np.column_stack([cells[: 4 * n], wall[1::2] + CENTRE]), *cells[4 * n :]]


def channel(n, length):
    """Rectangles around the rings. In the wake they start at that length, and grow."""
    side, wake = np.linspace(0.1, 0.3, n + 1), [0]
    while wake[-1] < 1.9:
        wake.append(wake[-1] + length * 8 ** wake[-1])
    x = np.r_[0, side, 0.3 + 1.9 * np.array(wake[1:]) / wake[-1]]
    outer = quadrilaterals(np.add.outer(x, 1j * np.r_[0, 0.04, side, 0.365, 0.41]))
    offsets = outer.mean(axis=1) - CENTRE
    cells = [*outer[np.maximum(abs(offsets.real), abs(offsets.imag)) > 0.1], *rings(n)]
    points = np.unique(np.concatenate(cells).round(11))
    numbers = [np.searchsorted(points, cell.round(11)) for cell in cells]
    return MeshPoly([points.real, points.imag], numbers).with_boundaries(
        {
            "inlet": lambda x: x[0] < 1e-9,
            "outlet": lambda x: x[0] > 2.2 - 1e-9,
            "cylinder": lambda x: np.hypot(*(x - 0.2)) < 1.1 * RADIUS,
        }
    )


def lifts(sizes, steps, end):
    """Times, the lift coefficient at each, and the number of unknowns."""
    times, history = np.linspace(0, end, READINGS + 1), []
    for flow in solve_unsteady(
        channel(*sizes),
        4,
        times=times,
        step=end / steps,
        viscosity=1e-3,
        dirichlet={"inlet": inflow, ...: 0},
        traction={"outlet": 0},
    ):
        history.append(20 * flow.force("cylinder")[1])
    return times[1:], np.array(history), len(flow.u) + len(flow.p)


# The sizes and the steps that are timed, a finer mesh, and a shorter step.
CONTENDERS = {
    "skfem-vem": (lifts, [((7, 0.05), 1000), ((9, 0.04), 1000), ((7, 0.05), 1500)]),
    "NGSolve": (
        ngsolve_wake.lifts,
        [((20, 0.06, 0.25), 7125), ((24, 0.045, 0.2), 9500), ((20, 0.06, 0.25), 10_000)],
    ),
}


def checked(name, setting, result):
    """The columns that describe a run."""
    times, history, unknowns = result
    dense = np.linspace(times[0], times[-1], 60_001)
    lift = CubicSpline(times, history)(dense)
    error = lift.max() / GREATEST_LIFT - 1
    assert abs(error) < 0.01, f"{name} misses the greatest lift by {error:.2%} with {setting}"
    return [name, unknowns, setting[1], f"{error:+.2%}", f"{dense[lift.argmax()]:.3f}"]


def timings():
    (ours, [own, *_]), (peer, [other, *_]) = CONTENDERS.values()
    runs = *both_ways(partial(ours, *own), lambda: END), (partial(peer, *other), lambda: END)
    results, names = compared(*runs, rounds=3), ["skfem-vem", "With Numba", "NGSolve"]
    theirs = results[-1][0]
    return [
        [*checked(name, setting, result), f"{seconds:.1f}", f"{theirs / seconds:.2f}"]
        for name, setting, (seconds, result) in zip(names, (own, own, other), results, strict=True)
    ]


def finer_runs():
    return [
        checked(name, setting, run(*setting, END))
        for name, (run, settings) in CONTENDERS.items()
        for setting in settings[1:]
    ]


if __name__ == "__main__":
    header = ["Code", "Unknowns", "Steps", "Error of the lift", "At t"]
    print_machine("numba", "ngsolve")
    print_table(
        "2D-3 on a finer mesh, and with a shorter step", header, with_threads(1, finer_runs)
    )
    print_timings("2D-3 to its greatest lift, k = 4", [*header, "Seconds", "Speed"], timings)
