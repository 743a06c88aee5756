"""Viscosity, reaction and force: a constant, a function, an array by cell, or a dict of these."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from ...assembly.spaces.batches import Batch
from ...assembly.spaces.incidence import PolyMesh
from ..conditions.user_data import ByName, Data, is_constant, named, real_sample
from .spaces import Spaces

LEAST_JUMP = np.log(1.2)


class Coefficient:
    """A field of the tensor ``shape``, which may jump from cell to cell."""

    def __init__(
        self, mesh: PolyMesh, given: Data | ByName, name: str, shape: tuple[int, ...]
    ) -> None:
        self.name, self._shape, self._ncells = name, shape, mesh.nelements
        entries: Mapping = given if isinstance(given, Mapping) else {...: given}
        self._values = list(entries.values())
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
        self.varies_in_cells = not all(map(is_constant, self._values))

    def at(self, cells: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Values ``(*shape, cell, point)`` at points ``(axis, cell, point)``."""
        values = np.empty(self._shape + x.shape[1:])
        for value, own in self._entries(cells):
            on_cells = self._on_cells(value, cells[own], self._shape)
            values[..., own, :] = real_sample(on_cells, x[:, own], self._shape, self.name)
        return values

    def _entries(self, cells: np.ndarray) -> Iterator[tuple[Data, np.ndarray | slice]]:
        if len(self._values) == 1:
            yield self._values[0], slice(None)
        else:
            entry = self._entry[cells]
            yield from ((self._values[i], entry == i) for i in np.unique(entry))

    def _on_cells(self, value: object, cells: np.ndarray, shape: tuple[int, ...]) -> object:
        """``value``, with each array by cell in it cut down to ``(*shape, cell, 1)``."""
        if shape and isinstance(value, list | tuple) and len(value) == shape[0]:
            return [self._on_cells(component, cells, ()) for component in value]
        if not is_constant(value) or isinstance(value, str) or not np.iterable(value):
            return value
        rows = np.asarray(value)
        if rows.shape == (self._ncells, 3) and shape == (2,) and not rows[:, 2].any():
            rows = rows[:, :2]  # as a file holds a plane vector
        if rows.shape in [(self._ncells, *shape), (self._ncells, *shape, 1)]:
            return rows[cells].reshape(len(cells), *shape).T[..., None]
        if rows.shape == (*shape, self._ncells):
            return rows[..., cells, None]
        if rows.size > 3:
            raise ValueError(
                f"{self.name} has the wrong shape, {rows.shape}. An array needs a row for each of "
                f"the mesh's cells: {(self._ncells, *shape)}."
            )
        return value


class Material(Coefficient):
    """A scalar that is positive, or with ``may_vanish`` not negative.

    ``means``, ``least`` and ``greatest`` are its values in each cell, ``(cell,)``.
    """

    def __init__(
        self, spaces: Spaces, given: Data | ByName, name: str, *, may_vanish: bool = False
    ) -> None:
        super().__init__(spaces.mesh, given, name, ())
        self._may_vanish = may_vanish
        for value in filter(is_constant, self._values):
            if np.asarray(value).dtype.kind not in "biuf":
                raise TypeError(
                    f"{name} must be a number, a function of x, an array by cell or a dict of them "
                    f"by subdomain, not {type(value).__name__}."
                )
            if np.ndim(value) == 0:
                self._check_sign(float(value), "")
        is_number = isinstance(given, int | float)
        self.summary = (
            np.full((3, self._ncells), given, float) if is_number else self._summary(spaces)
        )
        self.means, self.least, self.greatest = self.summary
        self.vanishes = not self.greatest.any()

    def _check_sign(self, value: float, where: str) -> None:
        if not np.isfinite(value) or value < 0 or (value == 0 and not self._may_vanish):
            bound = "zero or positive" if self._may_vanish else "positive"
            raise ValueError(f"{self.name} must be {bound} and finite, but is {value:g}{where}.")

    def at(self, cells: np.ndarray, x: np.ndarray) -> np.ndarray:
        values = super().at(cells, x)
        cell, point = np.unravel_index(values.argmin(), values.shape)
        where = ", ".join(f"{c:.6g}" for c in x[:, cell, point])
        self._check_sign(values[cell, point], f" at ({where})")
        return values

    def _summary(self, spaces: Spaces) -> np.ndarray:
        if not self.varies_in_cells:
            values = self.at(np.arange(self._ncells), spaces.mesh.centroids[..., None])
            return np.tile(values.T, (3, 1))
        summary = np.zeros((3, self._ncells))
        for batch in spaces.batches:
            offsets, weights = batch.geometry.rule(2 * spaces.k)
            values = self.at(batch.cells, batch.geometry.points(offsets))
            means = (values * weights).sum(axis=1) / batch.geometry.measures
            summary[:, batch.cells] = means, values.min(axis=1), values.max(axis=1)
        return spaces.team.sum(summary)

    def count_jumps(self, batches: list[Batch]) -> int:
        """The cells in which half of the change, and a factor of 1.2, is within 1/64 of the way."""
        count = 0
        for batch in batches if self.varies_in_cells else []:
            x = batch.geometry.points(batch.geometry.rule(4)[0])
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
