"""Damaged files cost little, and loading leaves the process as it was."""

import base64
import lzma
import os
import struct
import subprocess
import sys
import tracemalloc
import warnings
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import meshio
import numpy as np
import pytest
from mesh_files import AWKWARD, FEATURES

import skfem_vem
from skfem_vem import MeshError, MeshPoly
from skfem_vem.io.meshio_calls import quiet

ZEROS = 2**24


def vtu_of_one_block(compressor, block):
    header = np.array([1, 72, 0, len(block)], "<u4").tobytes()
    return (
        f'<VTKFile type="PolyData" compressor="vtk{compressor}DataCompressor"><PolyData><Piece>'
        '<Points><DataArray type="Float64" format="binary">'
        f"{(base64.b64encode(header) + base64.b64encode(block)).decode()}"
        "</DataArray></Points></Piece></PolyData></VTKFile>"
    )


def mat_of_one_block(start):
    block = zlib.compress(start + bytes(ZEROS), 1)
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(block)) + block


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("zlib.vtp", lambda: vtu_of_one_block("ZLib", zlib.compress(bytes(ZEROS), 1))),
        ("lzma.vtp", lambda: vtu_of_one_block("LZMA", lzma.compress(bytes(ZEROS), preset=0))),
        ("no_array.mat", lambda: mat_of_one_block(struct.pack("<II", 2, ZEROS))),
        ("short_array.mat", lambda: mat_of_one_block(struct.pack("<II", 14, 64))),
    ],
)
def test_a_block_is_inflated_no_further_than_it_announces(name, make, read_as):
    import scipy.io  # noqa: F401  (so that its import is not counted)

    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(MeshError, match=r"that it announces|not an array"):
            read_as(name, content)
        assert tracemalloc.get_traced_memory()[1] < ZEROS / 8
    finally:
        tracemalloc.stop()


def test_fuzzed_files_give_a_mesh_or_a_mesh_error():
    command = [sys.executable, Path(__file__).with_name("fuzz.py"), "--count", "600"]
    environment = os.environ | {"PYTHONPATH": str(Path(skfem_vem.__file__).parents[1])}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.stdout.startswith("600 inputs, 0 faults"), done.stdout + done.stderr


def test_loading_and_saving_leave_streams_and_warning_filters_alone(tmp_path, capfd):
    paths = [AWKWARD / "triangles.stl", AWKWARD / "polygons_ascii.vtu", FEATURES / "fields.bdf"]
    before, changed = (sys.stdout, sys.stderr, warnings.filters), []

    def watch(*_):
        now = sys.stdout, sys.stderr, warnings.filters
        changed.extend(a for a, b in zip(now, before, strict=True) if a is not b)

    filters = list(warnings.filters)
    sys.setprofile(watch)
    try:
        for path in paths:
            MeshPoly.load(path)
        MeshPoly.load(paths[0]).save(tmp_path / "a.ply")
    finally:
        sys.setprofile(None)
    assert not changed and warnings.filters == filters
    assert capfd.readouterr() == ("", "")


def test_meshio_is_silenced_for_one_thread_alone(capfd):
    with quiet(), ThreadPoolExecutor(1) as pool:
        meshio._common.warn("ours")
        pool.submit(meshio._common.warn, "theirs").result()
    meshio._common.warn("later")
    assert capfd.readouterr().err.split() == ["Warning:", "theirs", "Warning:", "later"]
