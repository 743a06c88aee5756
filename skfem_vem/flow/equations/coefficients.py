"""Viscosity and reaction: a constant, a function, or a dict of them by subdomain."""

from collections.abc import Mapping
from contextlib import suppress
from numbers import Real

import numpy as np

from ...assembly.spaces.batches import Batch
from ..conditions.user_data import ByName, Data, named, real_sample
from .spaces import Spaces

LEAST_JUMP = np.log(1.2)


class Material:
    """A coefficient that is positive, or with ``may_vanish`` not negative.

    ``means``, ``least`` and ``greatest`` are its values in each cell, ``(cell,)``.
    """

    def __init__(
        self, spaces: Spaces, given: Data | ByName, name: str, *, may_vanish: bool = False
    ) -> None:
        mesh = spaces.mesh
        self.name, self._may_vanish = name, may_vanish
        entries = given if isinstance(given, Mapping) else {...: given}
        self._values = [self._checked_entry(value) for value in entries.values()]
        self._entry = np.full(mesh.nelements, list(entries).index(...) if ... in entries else -1)
        for i, key in enumerate(entries):
            if key is not ...:
                self._entry[named(mesh, "subdomains", key)] = i
        if (self._entry < 0).any():
            missing = np.flatnonzero(self._entry < 0)
            raise ValueError(
                f"{name} is not given on {len(missing)} cells, such as cell {missing[0]}. The "
                f"subdomains are {list(mesh.subdomains or {})}; the key ... means all other cells."
            )
        self.varies_in_cells = any(map(callable, self._values))
        self.vanishes = not self.varies_in_cells and not any(self._values)
        self.means, self.least, self.greatest = self._summary(spaces)

    def _checked_entry(self, value: Data) -> Data:
        if callable(value):
            return value
        if not isinstance(np.asarray(value, dtype=object)[()], Real):
            raise TypeError(
                f"{self.name} must be a number, a function of x or a dict of them by subdomain, "
                f"not {type(value).__name__}."
            )
        number = float(np.asarray(value))
        self._check_sign(number, "")
        return number

    def _check_sign(self, value: float, where: str) -> None:
        if not np.isfinite(value) or value < 0 or (value == 0 and not self._may_vanish):
            bound = "zero or positive" if self._may_vanish else "positive"
            raise ValueError(f"{self.name} must be {bound} and finite, but is {value:g}{where}.")

    def at(self, cells: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Values ``(cell, point)`` at points ``(2, cell, point)``."""
        values = np.empty(x.shape[1:])
        for i in np.unique(self._entry[cells]):
            own = self._entry[cells] == i
            values[own] = real_sample(self._values[i], x[:, own], (), self.name)
        cell, point = np.unravel_index(values.argmin(), values.shape)
        where = " at ({:.6g}, {:.6g})".format(*x[:, cell, point])
        self._check_sign(values[cell, point], where)
        return values

    def _summary(self, spaces: Spaces) -> np.ndarray:
        if not self.varies_in_cells:
            return np.tile(np.array(self._values)[self._entry], (3, 1))
        summary = np.zeros((3, len(self._entry)))
        for batch in spaces.batches:
            offsets, weights = batch.polygons.rule(2 * spaces.k)
            values = self.at(batch.cells, batch.polygons.points(offsets))
            means = (values * weights).sum(axis=1) / batch.polygons.areas
            summary[:, batch.cells] = means, values.min(axis=1), values.max(axis=1)
        return spaces.team.sum(summary)

    def count_jumps(self, batches: list[Batch]) -> int:
        """The cells in which half of the change, and a factor of 1.2, is within 1/64 of the way."""
        count = 0
        for batch in batches if self.varies_in_cells else []:
            x = batch.polygons.points(batch.polygons.rule(4)[0])
            values = np.log(self.at(batch.cells, x))
            rows = np.flatnonzero(np.ptp(values, axis=1) > LEAST_JUMP)
            if not len(rows):
                continue
            ends = np.array([values[rows].argmin(axis=1), values[rows].argmax(axis=1)])
            x, values, each = x[:, rows, ends], values[rows, ends], np.arange(len(rows))
            least = np.maximum((values[1] - values[0]) / 2, LEAST_JUMP)
            # Between two points of a concave cell the function need not be defined.
            with suppress(ValueError), np.errstate(all="ignore"):
                for _ in range(6):
                    middle = x.mean(axis=1)
                    value = np.log(self.at(batch.cells[rows], middle[..., None])[:, 0])
                    end = (value > values.mean(axis=0)).astype(np.intp)
                    x[:, end, each], values[end, each] = middle, value
                count += int((values[1] - values[0] > least).sum())
        return count
