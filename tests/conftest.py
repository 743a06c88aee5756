import math
import os

import pytest

from skfem_vem import compiled

os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_addoption(parser):
    parser.addoption("--compiled", action="store_true", help="use Numba on matrices of any size")


def pytest_configure(config):
    if config.getoption("--compiled"):
        compiled.LEAST_ENTRIES = 0
        if not compiled.pays(1):
            raise pytest.UsageError("--compiled needs Numba: install the extra 'fast'.")


@pytest.fixture(params=["numpy", "numba"])
def loops(request, monkeypatch):
    """Runs a test without the compiled loops, and with them whatever the size."""
    monkeypatch.setattr(compiled, "LEAST_ENTRIES", 0 if request.param == "numba" else math.inf)
    if request.param == "numba" and not compiled.pays(1):
        pytest.skip("needs Numba")
    return request.param
