"""The tables of an independent implementation, in tests/data/reference."""

import csv
from pathlib import Path

import pytest

from skfem_vem import Basis, ElementPolyDG, ElementVectorVEM, generate, inf_sup
from skfem_vem.studies import CUBE, PAPER, VEM

pytestmark = pytest.mark.filterwarnings("ignore:At k = 1")

REFERENCE = Path(__file__).parents[1] / "data" / "reference"


def rows(name, quick_up_to):
    """Every row as a case; those on meshes finer than ``quick_up_to`` are slow."""
    with open(REFERENCE / name, newline="") as file:
        return [
            pytest.param(
                row,
                id="-".join(value for value in row.values() if "." not in value),
                marks=[pytest.mark.slow] if int(row["n"]) > quick_up_to else [],
            )
            for row in csv.DictReader(file)
        ]


def mesh_of(row):
    return getattr(generate, row["family"])(int(row["n"]))


@pytest.mark.parametrize("row", rows("stokes_errors.csv", 8))
def test_errors(row):
    options = {name: row[name] for name in ("space", "edge_dofs", "polynomials")}
    element = ElementVectorVEM(int(row["k"]), **options)
    flow = VEM(element, pressure_degree=int(row["pressure_degree"]))(mesh_of(row), PAPER)
    errors = flow.errors(PAPER)._asdict()
    assert errors == pytest.approx({name: float(row[name]) for name in errors}, rel=0.01)


@pytest.mark.parametrize("row", rows("stokes_errors_3d.csv", 4))
def test_errors_in_solids(row):
    flow = VEM(int(row["k"]))(getattr(generate, row["mesh"])(int(row["n"])), CUBE)
    errors = flow.errors(CUBE)._asdict()
    assert errors == pytest.approx({name: float(row[name]) for name in errors}, rel=0.01)


@pytest.mark.parametrize("row", rows("inf_sup.csv", 8))
def test_inf_sup(row):
    mesh = mesh_of(row)
    result = inf_sup(
        Basis(mesh, ElementVectorVEM(int(row["k"]))),
        Basis(mesh, ElementPolyDG(int(row["pressure_degree"]))),
    )
    assert result.beta == pytest.approx(float(row["beta"]), abs=1e-6)
    assert result.kernel_dimension == int(row["kernel_dimension"])
