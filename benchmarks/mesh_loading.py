"""Time reading, repairing and checking meshes of growing size.

Usage: python benchmarks/mesh_loading.py [largest number of cells]
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import meshio
import numpy as np

from skfem_vem import MeshPoly, generate

REPEATS = 3


def best_time(action: Callable[[], object]) -> float:
    """The least wall time of a few runs, in seconds."""
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def write_hexagons(path: Path, ncells: int) -> None:
    generate.hexagons(round(ncells**0.5)).save(path)


def write_concave(path: Path, ncells: int) -> None:
    generate.concave(round(ncells**0.5)).save(path)


def write_loose_triangles(path: Path, ncells: int) -> None:
    """Triangles that each have their own points, as in an STL file."""
    mesh = generate.diagonal(round((ncells / 2) ** 0.5))
    points = np.pad(mesh.p.T[mesh.cells.values], ((0, 0), (0, 1)))
    meshio.Mesh(points, [("triangle", np.arange(len(points)).reshape(-1, 3))]).write(path)


def main(largest: int) -> None:
    warnings.filterwarnings("ignore", ".*merged")
    print(f"{'mesh':16} {'cells':>9} {'load, s':>8} {'µs/cell':>8} {'growth':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mesh.vtu"
        for name, write in (
            ("hexagons", write_hexagons),
            ("concave", write_concave),
            ("loose triangles", write_loose_triangles),
        ):
            previous = None
            for size in (largest // 100, largest // 10, largest):
                write(path, size)
                cells = MeshPoly.load(path).nelements
                seconds = best_time(partial(MeshPoly.load, path))
                growth = f"{seconds / previous:.1f}" if previous else ""
                print(
                    f"{name:16} {cells:9} {seconds:8.3f} {1e6 * seconds / cells:8.2f} {growth:>7}"
                )
                previous = seconds


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10**6)
