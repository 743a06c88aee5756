import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from skfem_vem import Basis, ElementVEM, generate, limits, solve_stokes

NAMES = "squares", "random_quads", "diagonal", "crisscross", "concave", "hexagons", "voronoi"
FAMILIES = [getattr(generate, name) for name in NAMES]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n", [10**12, np.int64(2**62), 10**5000], ids=["large", "int64", "huge"])
def test_a_mesh_that_cannot_fit_is_refused(family, n):
    with pytest.raises(MemoryError, match=r"GiB.*Lower n"):
        family(n)


@pytest.mark.parametrize("times", [20, 30, np.int32(32), np.uint8(255), 10**30])
def test_refining_too_often_is_refused(times, tmp_path):
    mesh = generate.squares(2)
    basis = Basis(mesh, ElementVEM(1))
    with pytest.raises(MemoryError, match="refine less often"):
        mesh.refined(times)
    with pytest.raises(MemoryError, match="nrefs"):
        basis.refinterp(basis.zeros(), nrefs=times)
    with pytest.raises(ValueError, match="subdivide"):
        solve_stokes(mesh).save(tmp_path / "flow.vtu", subdivide=times)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("times", [2.0, 1e30, np.inf, np.float32("nan")])
def test_refining_takes_a_whole_number(times):
    with pytest.raises(TypeError, match="must be an integer"):
        generate.squares(2).refined(times)


@pytest.mark.parametrize(("ncells", "lloyd"), [(4, 10**6), (10**6, 10**4), (9, 10**30)])
def test_endless_smoothing_is_refused(ncells, lloyd):
    with pytest.raises(ValueError, match="lloyd must be at most"):
        generate.voronoi(ncells, lloyd=lloyd)


@pytest.mark.parametrize(
    "make",
    [
        *(lambda _, family=family: family(50) for family in FAMILIES[:-1]),
        lambda _: generate.voronoi(2000, lloyd=0),
        lambda mesh: mesh.refined(),
        lambda mesh: mesh.refined(np.arange(1000)),
        generate.dual,
        lambda mesh: generate.agglomerate(mesh, 2000),
    ],
)
def test_estimates_are_near_the_true_peak(make, monkeypatch):
    mesh = generate.hexagons(50)
    tracemalloc.start()
    make(mesh)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(limits, "memory", lambda: 2 * peak)
    make(mesh)
    monkeypatch.setattr(limits, "memory", lambda: peak // 2)
    with pytest.raises(MemoryError, match="GiB"):
        make(mesh)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such files")
def test_a_containers_limit_counts(tmp_path, monkeypatch):
    paths = tmp_path / "unlimited", tmp_path / "absent", tmp_path / "limit"
    paths[0].write_text("max\n")
    paths[2].write_text("1000000\n")
    monkeypatch.setattr(limits, "_CONTAINER_LIMITS", paths)
    assert limits.memory() == 1000000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_ulimit_counts():
    code = (
        "import resource; from skfem_vem import generate\n"
        "resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)); generate.squares(3000)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "and there are 2.0" in result.stderr
