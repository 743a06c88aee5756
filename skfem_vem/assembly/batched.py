"""A form evaluated on one batch after another."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import skfem
from skfem.assembly.form.coo_data import COOData

from . import parameters
from .base import VirtualBasis
from .batches import Batch, partition, scalar_size
from .coefficients import Coefficients, NotPointwise, coefficients, verify
from .integrals import Locals, by_projectors, by_quadrature, needs_quadrature
from .scatter import Block
from .threads import map_on_two_cores, second_core_pays


def _batch_pairs(trial: VirtualBasis, test: VirtualBasis) -> list[tuple[Batch, Batch]]:
    """Batches of the same rows. Across a facet, the two cells may differ in size."""
    if trial is test or isinstance(trial, skfem.CellBasis):
        finer = trial if trial._degree >= test._degree else test
        return [(batch, batch) for batch in finer._batches]
    sizes = np.array([basis._poly.cells.sizes[basis._cells] for basis in (trial, test)])
    keys = sizes[0] * (sizes[1].max() + 1) + sizes[1]
    return [
        (Batch(trial._poly, trial._cells[rows], rows), Batch(test._poly, test._cells[rows], rows))
        for rows in partition(keys, scalar_size(sizes.max(axis=0), trial._degree))
    ]


def local_blocks(
    function: Callable, bases: list[VirtualBasis], given: dict[str, Any]
) -> list[Block]:
    """The local matrices or vectors; ``bases`` are trial and test, or test alone."""
    trial, test = bases[0], bases[-1]
    pairs = _batch_pairs(trial, test)

    def numbered(local: Locals, pair: tuple[Batch, Batch]) -> Iterator[Block]:
        for parts, values in local:
            sides = list(zip(bases, parts, pair, strict=False))
            dofs = {side: side[0].dofs.on_cells(side[1], side[2].cells) for side in set(sides)}
            yield Block(values, tuple(dofs[side] for side in reversed(sides)))

    constant = _constant_coefficients(function, bases, given)
    if constant is not None:
        # The user's form is not called again, so it need not be safe for threads.
        run: Callable = map_on_two_cores if second_core_pays(trial.nelems) else map
        groups = run(lambda pair: list(numbered(by_projectors(constant, pair[0]), pair)), pairs)
        return list(chain.from_iterable(groups))

    blocks: list[Block] = []
    spaces = [basis.dofs.components for basis in bases]
    for pair in pairs:
        tables = trial._tables(pair[0])
        w = parameters.per_point(trial, tables, given)
        found = coefficients(function, spaces, w, tables.dx.shape)
        # Ask again on one row, which also exposes forms that look at other rows.
        last = {channels: values[-1:] for channels, values in found.items()}
        shape = tables.dx.shape
        verify(function, spaces, parameters.last_row(w, shape), (1, shape[1]), last)
        test_tables = tables if pair[1] is pair[0] else test._tables(pair[1])
        blocks += numbered(by_quadrature(found, tables, test_tables), pair)
    return blocks


def _constant_coefficients(
    function: Callable, bases: list[VirtualBasis], given: dict[str, Any]
) -> Coefficients | None:
    """The coefficients, ``(cell, 1)``, if the form can be integrated without quadrature."""
    if not isinstance(bases[0], skfem.CellBasis):
        return None
    spaces = [basis.dofs.components for basis in bases]
    w, ncells = parameters.per_cell(bases[0], given), bases[0].nelems
    try:
        found = coefficients(function, spaces, w, (ncells, 1))
        verify(function, spaces, w, (ncells, 2), found)
    except (parameters.VariesInCell, ValueError, IndexError):
        return None
    return None if any(map(needs_quadrature, found)) else found


def functional(function: Callable, basis: VirtualBasis, given: dict[str, Any]) -> COOData:
    """The integral of a form that has no basis functions among its arguments."""
    integrals = []
    for tables in basis._all_tables():
        w, dx = parameters.per_point(basis, tables, given), tables.dx
        values, again = function(w) * dx, function(parameters.last_row(w, dx.shape)) * dx[-1:]
        if values.shape[-2:] != dx.shape or again.shape != values[..., -1:, :].shape:
            raise NotPointwise
        if (np.abs(again - values[..., -1:, :]) > 1e-9 * np.abs(again).max()).any():
            raise NotPointwise
        integrals.append(values.sum(axis=(-2, -1)))
    return COOData(np.array([]), np.array(integrals), (), ())
