"""A seeded fuzzer of the readers: every damaged file must give a mesh or a MeshError.

    python tests/io/fuzz.py --seconds 600

also holds each input to a second of processor time. Memory is capped where the system allows it.
"""

import argparse
import contextlib
import itertools
import random
import re
import shutil
import sys
import tempfile
import time
import warnings
from pathlib import Path

import meshio
import numpy as np
import scipy.io

from skfem_vem import MeshError, MeshPoly, MeshPoly3D, generate

MESHES = Path(__file__).parents[1] / "data" / "meshes"
# HDF5 and netCDF are taken apart by their own C libraries, not by us.
NOT_OURS = (".h5", ".med", ".exo", ".json", ".inc")
NUMBERS = [
    b"0",
    b"-1",
    b"7",
    b"",
    b"nan",
    b"1e308",
    b"99999999",
    b"2147483648",
    b"9" * 13,
    b"9" * 30,
]
WORDS = [b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 8, bytes(4), b"\0\0\0\1", b"\1\0\0\0"]
MEMORY = 2**30  # beyond what the process holds at the start


def samples(folder):
    """The sample files with what they include, and some in formats that have none."""
    for path in MESHES.glob("*/*"):
        shutil.copy(path, folder)
    mesh = MeshPoly.load(folder / "gmsh41_triangles.msh").to_meshio()
    plain = meshio.Mesh(
        mesh.points, mesh.cells[:1], cell_data={"ref": [np.ones(len(mesh.cells[0]), int)]}
    )
    plain.write(folder / "made.meshb")
    plain.write(folder / "made.stl", binary=True)
    arrays = {"p": mesh.points.T, "mesh": {"t": mesh.cells[0].data.T + 1}}
    scipy.io.savemat(folder / "made.mat", arrays, do_compression=True)
    solid = MeshPoly3D.load(folder / "tetrahedra_41.msh").restrict(range(20))
    solid.save(folder / "made_solid.vtu")
    torus = generate.voronoi(2, dim=3).with_periodic(("left", "right"), ("front", "back"))
    torus.save(folder / "made_periodic_solid.vtu")
    solid = solid.to_meshio()
    for suffix in (".mesh", ".inp", ".bdf"):
        meshio.Mesh(solid.points.round(4), solid.cells[:1]).write(folder / f"made_solid{suffix}")
    return [
        path
        for path in sorted(folder.iterdir())
        if path.suffix not in NOT_OURS and path.stat().st_size
    ]


def damage(content, rng):
    """A cut, changed bytes, a huge count, or a stretch dropped or repeated."""
    start = rng.randrange(len(content) + 1)
    kind = rng.choice(["cut", "bytes", "word", "number", "number", "drop", "repeat"])
    if kind == "cut":
        return content[:start]
    if kind == "number":
        # Counts tend to stand early in a file, or after a word.
        pattern = rng.choice([rb"()\d+", rb"([A-Za-z]\W{1,3})\d+"])
        found = re.compile(pattern).search(content, rng.choice([start, start // 20]))
        if found:
            return content[: found.end(1)] + rng.choice(NUMBERS) + content[found.end() :]
    if kind in ("drop", "repeat"):
        end = start + rng.choice([1, 2, 12, 40])
        times = 0 if kind == "drop" else rng.choice([2, 20000 // (end - start)])
        return content[:start] + content[start:end] * times + content[end:]
    new = rng.choice(WORDS) if kind == "word" else rng.randbytes(rng.choice([1, 4]))
    return content[:start] + new + content[start + len(new) :]


def fault_in(path, kind):
    """What is wrong with the outcome of loading a file, if anything."""
    try:
        mesh = kind.load(path)
    except MeshError as error:
        if path.name not in str(error) or "MemoryError" in str(error):
            return str(error)
    except Exception as error:
        return repr(error)
    else:
        if not (np.isfinite(mesh.p).all() and (mesh._measures > 0).all()):
            return "an unsound mesh"
    return None


def cap_memory():
    with contextlib.suppress(ImportError, OSError):
        import resource

        held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (held + MEMORY, held + MEMORY))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="of the first input")
    parser.add_argument("--count", type=int, help="inputs to try, with no limit on their time")
    parser.add_argument("--seconds", type=float, default=600)
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    warnings.simplefilter("error", RuntimeWarning)
    faults, slowest, end = 0, 0.0, time.monotonic() + options.seconds
    with tempfile.TemporaryDirectory() as folder:
        by_suffix, solids = {}, {path.stem for path in MESHES.glob("solid/*")}
        solids |= {"made_solid", "made_periodic_solid"}
        for sample in samples(Path(folder)):
            by_suffix.setdefault((sample.suffix.lower(), sample.stem in solids), []).append(sample)
        cap_memory()
        for tried, seed in enumerate(itertools.count(options.seed)):
            if tried == options.count or time.monotonic() > end:
                break
            rng = random.Random(seed)
            sample = rng.choice(rng.choice(list(by_suffix.values())))
            content, path = sample.read_bytes(), sample.with_stem("damaged")
            for _ in range(rng.choice([1, 1, 2, 3])):
                content = damage(content, rng)
            path.write_bytes(content)
            start = time.process_time()
            fault = fault_in(path, MeshPoly3D if sample.stem in solids else MeshPoly)
            took = time.process_time() - start
            slowest = max(slowest, took)
            if fault or (took > 1 and not options.count):
                faults += 1
                print(f"seed {seed}, {sample.name}: {fault or f'{took:.1f} s'}", flush=True)
    print(f"{tried} inputs, {faults} faults, the slowest in {slowest:.2f} s")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
