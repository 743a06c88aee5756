from itertools import cycle, islice, product
from zlib import crc32

import numpy as np
import pytest
from zoo.solid_specimens import PLACES, SOLIDS, Solid
from zoo.specimens import KINDS, MESHES, VARIANTS, Case

# For each fixture, what its cases are made of, and how many of them are quick.
CASES = {"case": ((MESHES, VARIANTS, KINDS), 4), "solid": ((SOLIDS, PLACES), 2)}


def pytest_generate_tests(metafunc):
    """By default a check meets a few cases that its name picks; the others are ``slow``."""
    for fixture in CASES.keys() & metafunc.fixturenames:
        axes, count = CASES[fixture]
        rng = np.random.default_rng(crc32(metafunc.function.__name__.encode()))
        turns = (cycle(rng.permutation(list(axis)).tolist()) for axis in axes)
        quick = list(islice(zip(*turns, strict=True), count))
        # Merely to collect the whole product takes seconds.
        is_quick = metafunc.config.getoption("markexpr").startswith("not slow")
        cases = [
            pytest.param(case, id="-".join(case), marks=[pytest.mark.slow] * (case not in quick))
            for case in (quick if is_quick else product(*axes))
        ]
        metafunc.parametrize(fixture, cases, indirect=True)


@pytest.fixture
def case(request):
    return Case(*request.param)


@pytest.fixture
def solid(request):
    return Solid(*request.param)


@pytest.fixture(scope="session")
def shared_axis():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


@pytest.fixture
def ax(shared_axis):
    """An empty axis. A new one would cost more than the check."""
    for artist in [*shared_axis.collections, *shared_axis.lines]:
        artist.remove()
    return shared_axis
