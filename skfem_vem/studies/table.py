"""The results of a study."""

import csv
import re
from collections.abc import Iterator, Mapping
from html import escape
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from .curves import plot_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..visuals.axes import ShowableAxes

ABSCISSAE = {"h": "$h$", "unknowns": "unknowns", "time": "time (s)"}
ORDINATES = {
    "velocity_h1": "velocity error in $H^1$",
    "velocity_l2": "velocity error in $L^2$",
    "pressure_l2": "pressure error in $L^2$",
}
FORMATS = {"h": ".4g", "unknowns": "d", "time": ".3f"} | {
    name + suffix: spec for name in ORDINATES for suffix, spec in [("", ".3e"), ("_rate", ".2f")]
}


def with_rates(rows: list[tuple]) -> np.recarray:
    """One method's records, from rows of h, unknowns, time and the three errors."""
    measured = map(np.array, zip(*rows, strict=True))
    columns = dict(zip([*ABSCISSAE, *ORDINATES], measured, strict=True))
    for name in ORDINATES:
        with np.errstate(all="ignore"):
            steps = np.diff(np.log(columns["h"]))
            rates = np.diff(np.log(columns[name])) / steps
        is_defined = np.isfinite(rates) & (np.abs(steps) > 1e-9)
        columns[f"{name}_rate"] = np.append(np.nan, np.where(is_defined, rates, np.nan))
    fields = [(name, columns[name].dtype) for name in FORMATS]
    return np.rec.fromarrays([columns[name] for name in FORMATS], dtype=fields)


class Table(Mapping[str, np.recarray]):
    """For each method's label, a record array with one row per mesh.

    Its fields are ``h`` = √(area / cells) or ∛(volume / cells), ``unknowns``, ``time`` in seconds,
    the relative errors ``velocity_h1``, ``velocity_l2`` and ``pressure_l2``, and for each a rate
    such as ``velocity_h1_rate``: Δ log error / Δ log h from the row before, NaN in the first.
    ``a + b`` holds the methods of both tables.
    """

    # Mapping would compare the arrays, whose truth is ambiguous.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, records: Mapping[str, np.recarray]) -> None:
        self._records = dict(records)

    def __getitem__(self, label: str) -> np.recarray:
        if label not in self._records:
            raise KeyError(f"{label!r} is not among the methods, which are {list(self)}.")
        return self._records[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._records)

    def __len__(self) -> int:
        return len(self._records)

    def __add__(self, other: "Table") -> "Table":
        if not isinstance(other, Table):
            return NotImplemented
        if shared := [label for label in self if label in other]:
            raise ValueError(f"Both tables have {shared}. Give the methods different labels.")
        return Table({**self, **other})

    def _cells(self) -> list[list[str]]:
        """The header and the rows, as text. A label stands in its method's first row."""
        header = ["rate" if name.endswith("_rate") else name for name in FORMATS]
        cells = [["method", *header]]
        for label, records in self.items():
            for i, record in enumerate(records):
                cells.append(["" if i else label, *(_text(record[n], n) for n in FORMATS)])
        return cells

    def __repr__(self) -> str:
        cells = self._cells()
        first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
        lines = ([row[0].ljust(first), *map(str.rjust, row[1:], widths)] for row in cells)
        return "\n".join("  ".join(line).rstrip() for line in lines)

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        header, *rows = self._cells()
        body = "".join(row(cells, "td") for cells in rows)
        return f"<table><thead>{row(header, 'th')}</thead><tbody>{body}</tbody></table>"

    def save(self, path: str | PathLike) -> None:
        """Write a CSV file in UTF-8: ``method`` and the fields, with all their digits."""
        with open(path, "w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["method", *FORMATS])
            for label, records in self.items():
                writer.writerows([_as_text(label), *record] for record in records.tolist())

    def plot(
        self, error: str = "velocity_h1", *, against: str = "h", ax: "Axes | None" = None
    ) -> "ShowableAxes":
        """Plot an error against ``"h"``, ``"unknowns"`` or ``"time"``; returns the axis.

        The axes are logarithmic, and triangles give the slopes between the last two meshes.
        """
        for name, value, choices in [("error", error, ORDINATES), ("against", against, ABSCISSAE)]:
            if value not in list(choices):
                raise ValueError(f"{name} must be one of {list(choices)}, not {value!r}.")
        curves = {label: (rows[against], rows[error]) for label, rows in self.items()}
        return plot_curves(curves, ABSCISSAE[against], ORDINATES[error], ax)


def _as_text(label: str) -> str:
    """With an apostrophe in front, if a spreadsheet would take the label for a formula."""
    return f"'{label}" if re.match(r"\s*(?![+-][\d.]+\Z)[=+\-@]", str(label)) else label


def _text(value: float, name: str) -> str:
    if name.endswith("_rate"):
        return "" if np.isnan(value) else format(round(value, 2) + 0, FORMATS[name])  # no "-0.00"
    return format(value, FORMATS[name])
