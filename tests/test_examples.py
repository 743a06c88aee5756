"""The examples assert their own results."""

import runpy

import pytest
from support import ROOT

SLOW = {
    "reproduce_paper",
    "vem_vs_fem",
    "reynolds_sweep",
    "cylinder_navier_stokes",
    "cylinder_3d",
    "lid_driven_cavity",
    "heated_cavity",
}
FILES_WRITTEN = {
    "adaptive_l_shape": ("*.png", 1),
    "channel_flow": ("channel_flow.*", 2),
    "cross_validation": ("*.png", 1),
    "cylinder_navier_stokes": ("*.png", 1),
    "cylinder_3d": ("*.png", 1),
    "heated_cavity": ("*.png", 1),
    "reynolds_sweep": ("*.png", 1),
    "shear_thinning": ("*.png", 1),
    "vortex_shedding": ("vortex_shedding.[gp]*", 2),
    "lid_driven_cavity": ("*.png", 1),
    "microfluidic_filter": ("*.png", 1),
    "porous_sample": ("*.png", 2),
    "posts": ("*.png", 1),
    "porous_inclusion": ("*.png", 1),
    "reproduce_paper": ("paper/*.p[dn][fg]", 12),
    "vem_vs_fem": ("vem_vs_fem.*", 2),
}
EXAMPLES = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem in SLOW))
    for path in sorted((ROOT / "examples").glob("*.py"))
]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt = pytest.importorskip("matplotlib.pyplot")
    with plt.rc_context():
        yield
    plt.close("all")


@pytest.mark.parametrize("path", EXAMPLES)
def test_example(path, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(path), "--short"])
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out
    pattern, count = FILES_WRITTEN.get(path.stem, ("*", 0))
    assert len(list((tmp_path / "output").glob(pattern))) == count
