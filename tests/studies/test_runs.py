import csv
import io
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from skfem_vem import generate
from skfem_vem.studies import PAPER, TAYLOR_HOOD, VEM, convergence

MESHES = [generate.squares(n) for n in (2, 4, 10)]


def powers(*rates):
    """A method whose errors are powers of h."""

    def method(mesh, exact):
        errors = [mesh.nelements ** (-rate / 2) for rate in rates]
        return SimpleNamespace(u=np.zeros(mesh.nelements), p=[0], errors=lambda exact: errors)

    return method


@pytest.fixture
def table():
    return convergence({"a, <b>": powers(1, 2, 3), "β": powers(2, 2, 0)}, iter(MESHES))


def test_records(table):
    records = table["a, <b>"]
    np.testing.assert_allclose(records.h, [0.5, 0.25, 0.1])
    assert records.unknowns.tolist() == [5, 17, 101]
    np.testing.assert_allclose(records.pressure_l2_rate, [np.nan, 3, 3])
    assert (records.time > 0).all()
    with pytest.raises(KeyError, match="which are"):
        table["c"]


def test_rates_are_undefined_for_zero_errors_and_equal_meshes():
    records = convergence({"": powers(1, np.inf, 1)}, [MESHES[0], MESHES[0], MESHES[1]])[""]
    np.testing.assert_allclose(records.velocity_h1_rate, [np.nan, np.nan, 1])
    assert np.isnan(records.velocity_l2_rate).all()


def test_printing(table):
    for records in table.values():
        records.time = 0.25
    assert str(table).splitlines()[:3] == [
        "method     h  unknowns   time  velocity_h1  rate  velocity_l2  rate  pressure_l2  rate",
        "a, <b>   0.5         5  0.250    5.000e-01          2.500e-01          1.250e-01",
        "        0.25        17  0.250    2.500e-01  1.00    6.250e-02  2.00    1.562e-02  3.00",
    ]
    rows = ElementTree.fromstring(table._repr_html_()).findall("tbody/tr")
    assert [row[0].text for row in rows] == ["a, <b>", None, None, "β", None, None]


def test_csv_keeps_every_digit(table, tmp_path):
    table.save(tmp_path / "study.csv")
    with open(tmp_path / "study.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["method"] for row in rows] == ["a, <b>"] * 3 + ["β"] * 3
    for name in table["β"].dtype.names:
        np.testing.assert_array_equal([float(row[name]) for row in rows[3:]], table["β"][name])


@pytest.mark.parametrize("label", ["=1+1", "+A1", "-1+2", "@SUM(A1)", "\t=1", " =1", "-0.5", "k=2"])
def test_csv_labels_are_not_formulas(label, tmp_path):
    convergence({label: powers(1, 1, 1)}, MESHES[:1]).save(tmp_path / "study.csv")
    with open(tmp_path / "study.csv", encoding="utf-8", newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["method"] == (label if label in ("-0.5", "k=2") else "'" + label)


def test_adding_and_comparing(table):
    both = table + convergence({"c": powers(1, 1, 1)}, MESHES[:1])
    assert list(both) == ["a, <b>", "β", "c"]
    assert both != table
    assert table == table
    with pytest.raises(ValueError, match="different labels"):
        both + table


@pytest.mark.parametrize(
    ("error", "against", "slopes"),
    [
        ("velocity_h1", "h", ["2.0", "1.0"]),
        ("velocity_h1", "unknowns", ["−1.0", "−0.5"]),
        ("velocity_l2", "h", ["2.0"]),
    ],
)
def test_plot(table, error, against, slopes):
    pytest.importorskip("matplotlib")
    ax = table.plot(error, against=against)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    np.testing.assert_allclose(ax.lines[1].get_data(), [table["β"][against], table["β"][error]])
    assert [text.get_text() for text in ax.texts] == slopes


def test_plot_of_one_mesh_has_no_slope_and_bad_names_are_refused():
    pytest.importorskip("matplotlib")
    table = convergence({"one": powers(1, 2, 1)}, MESHES[:1])
    assert not table.plot(against="time").texts
    with pytest.raises(ValueError, match="against must be one of"):
        table.plot(against="dofs")


def test_a_method_may_return_scikit_fem_bases():
    def own(mesh, exact):
        return SimpleNamespace(**vars(TAYLOR_HOOD(mesh, exact)))

    table = convergence({"own": own, "given": TAYLOR_HOOD}, [generate.diagonal(4)], PAPER)
    assert table["own"].pressure_l2 == table["given"].pressure_l2
    assert table["own"].unknowns == 2 * 9**2 + 5**2


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(is_terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    convergence({"mine": powers(1, 1, 1)}, MESHES)
    written = stream.getvalue()
    assert "17% mine on 100 cells" in written if is_terminal else not written
    assert not written.rstrip("\r").rpartition("\r")[2].strip()


@pytest.mark.parametrize(
    ("methods", "meshes", "message"),
    [
        ([VEM(2)], MESHES, "must be a dict"),
        ({"a": VEM}, MESHES, "is not a method"),
        ({"a": 2}, MESHES, "is not a method"),
        ({2: VEM(2)}, MESHES, "must be a string"),
        ({"a": lambda mesh, exact: None}, MESHES, "returned NoneType"),
        ({"a": VEM(2)}, MESHES[0], "must be a sequence"),
        ({"a": VEM(2)}, [8, 16], "Expected a MeshPoly"),
        ({"a": VEM(2)}, [], "is empty"),
    ],
)
def test_bad_input(methods, meshes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        convergence(methods, meshes)
