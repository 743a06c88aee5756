"""A form evaluated on one batch after another."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import skfem
from skfem.assembly.form.coo_data import COOData

from ...threads import mapped
from ..scatter import Block
from ..spaces.batches import Batch, batch_of, partition, scalar_size
from ..spaces.incidence import count_entities, keys_of
from ..virtual_basis import VirtualBasis
from . import parameters
from .coefficients import Audit, Coefficients, coefficients, verify
from .integrals import Locals, by_projectors, by_quadrature, needs_quadrature


def _batch_pairs(trial: VirtualBasis, test: VirtualBasis) -> list[tuple[Batch, Batch]]:
    """Batches of the same rows. Across a facet, the two cells may differ in size."""
    if trial is test or isinstance(trial, skfem.CellBasis):
        finer = trial if trial._degree >= test._degree else test
        return [(batch, batch) for batch in finer._batches]
    keys = keys_of(np.array([trial._keys, test._keys]))
    entities = np.maximum(*(count_entities(basis._poly, basis._cells) for basis in (trial, test)))
    return [
        (
            batch_of(trial._poly, trial._cells[rows], rows),
            batch_of(test._poly, test._cells[rows], rows),
        )
        for rows in partition(keys, scalar_size(entities, trial._degree))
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
        groups = mapped(
            lambda pair: list(numbered(by_projectors(constant, pair[0]), pair)), pairs, trial.nelems
        )
        return list(chain.from_iterable(groups))

    blocks: list[Block] = []
    audit = Audit(function, [basis.dofs.components for basis in bases], len(trial.W))
    for pair in pairs:
        tables = trial._tables(pair[0])
        found = audit.coefficients(parameters.per_point(trial, tables, given), tables.dx.shape)
        test_tables = tables if pair[1] is pair[0] else test._tables(pair[1])
        blocks += numbered(by_quadrature(found, tables, test_tables), pair)
    audit.close()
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
    integrals, audit = [], Audit(function, [], len(basis.W))
    for tables in basis._all_tables():
        w = parameters.per_point(basis, tables, given)
        values = np.asarray(function(w))
        values = np.broadcast_to(values, values.shape[:-2] + tables.dx.shape)
        audit.note(w, tables.dx.shape, {(): values})
        integrals.append((values * tables.dx).sum(axis=(-2, -1)))
    audit.close()
    return COOData(np.array([]), np.array(integrals), (), ())
