"""``asm``: scikit-fem's forms, assembled batch by batch and without padding."""

import operator
from collections.abc import Callable, Iterator
from functools import reduce
from itertools import chain, product
from typing import Any, NamedTuple

import numpy as np
import skfem
from skfem.assembly.form.coo_data import COOData

from . import parameters
from .base import VirtualBasis
from .batches import Batch, partition, scalar_size
from .coefficients import Coefficients, NotPointwise, coefficients, verify
from .integrals import Locals, by_projectors, by_quadrature, needs_quadrature
from .scatter import Block, to_coo, to_csr
from .threads import map_on_two_cores, second_core_pays

FORMS = [skfem.Functional, skfem.LinearForm, skfem.BilinearForm, skfem.TrilinearForm]


class Pieces(NamedTuple):
    """A global vector or matrix that is yet to be summed."""

    blocks: list[Block]
    shape: tuple[int, ...]


def asm(form: Any, *args: Any, to: Callable | None = None, **kwargs: Any) -> Any:
    """scikit-fem's ``asm``. It gives what ``form.assemble`` gives, faster and in less memory.

    ``args`` are the bases, trial before test; lists of bases are summed over, with ``w.idx``
    telling which. ``kwargs`` become entries of ``w``. ``to`` receives scikit-fem's ``COOData``.

    A form that cannot be evaluated on a few cells at a time, because it holds an array over all
    cells or averages over points, is assembled from the padded view instead.
    """
    if not isinstance(form, skfem.assembly.Form):
        form = FORMS[form.__code__.co_argcount - 1](form)
    if not args:
        raise TypeError("asm needs a basis: asm(form, basis).")
    choices = [list(enumerate(arg if isinstance(arg, list) else [arg])) for arg in args]
    results = []
    for choice in product(*choices):
        idx, bases = zip(*choice, strict=True)
        results.append(_assemble(form, list(bases), {"idx": idx, **kwargs}))
    if to is None and len(results) == 1 and isinstance(results[0], Pieces):
        blocks, shape = results[0]
        if len(shape) == 2:
            return to_csr(blocks, (shape[0], shape[1]), form.dtype)
    entries = (
        to_coo(r.blocks, r.shape, form.dtype) if isinstance(r, Pieces) else r for r in results
    )
    return reduce(operator.add, entries).todefault() if to is None else to(entries)


def _assemble(form: Any, bases: list[Any], given: dict[str, Any]) -> Pieces | COOData:
    arity = next((n for n, kind in enumerate(FORMS[:3]) if isinstance(form, kind)), None)
    if (
        arity is not None
        and len(bases) <= max(arity, 1)
        and all(isinstance(basis, VirtualBasis) and basis.nelems for basis in bases)
        and all(parameters.is_ordinary(value, bases[0]) for value in given.values())
    ):
        _require_same_points(bases[0], bases[-1])
        try:
            if arity == 0:
                return _functional(form.form, bases[0], given)
            spaces = [bases[0], bases[-1]][:arity]
            shape = tuple(basis.N for basis in reversed(spaces))
            return Pieces(_blocks(form.form, spaces, given), shape)
        except (ValueError, IndexError):
            # Probably an array over all cells met a batch. A real fault shows again below.
            return form.coo_data(*bases, **given)
    return form.coo_data(*bases, **given)


def _require_same_points(trial: VirtualBasis, test: VirtualBasis) -> None:
    if trial.X.shape != test.X.shape or not np.array_equal(trial.X, test.X):
        raise ValueError(
            "Quadrature mismatch: the trial and test bases have different points. Make one from "
            "the other by with_element, or give both the same intorder."
        )
    if trial.nelems != test.nelems or (
        isinstance(trial, skfem.CellBasis) and not _same_cells(trial, test)
    ):
        raise ValueError(
            "The trial and test bases cover different cells or facets. Make one from the other "
            "by with_element."
        )


def _same_cells(trial: VirtualBasis, test: VirtualBasis) -> bool:
    a, b = trial._poly, test._poly
    same_mesh = a is b or (
        np.array_equal(a.p, b.p) and np.array_equal(a.cells.values, b.cells.values)
    )
    return same_mesh and np.array_equal(trial._cells, test._cells)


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


def _blocks(function: Callable, bases: list[VirtualBasis], given: dict[str, Any]) -> list[Block]:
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
        if pair is pairs[0] or pair is pairs[-1]:
            # Ask again on one row, which also exposes forms that look at other rows.
            lone = trial._tables(_last_row(pair[0]))
            w = parameters.per_point(trial, lone, given)
            verify(function, spaces, w, lone.dx.shape, {c: v[-1:] for c, v in found.items()})
        test_tables = tables if pair[1] is pair[0] else test._tables(pair[1])
        blocks += numbered(by_quadrature(found, tables, test_tables), pair)
    return blocks


def _last_row(batch: Batch) -> Batch:
    return Batch(batch.mesh, batch.cells[-1:], batch.rows[-1:])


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


def _functional(function: Callable, basis: VirtualBasis, given: dict[str, Any]) -> COOData:
    def by_row(batch: Batch) -> np.ndarray:
        tables = basis._tables(batch)
        values = function(parameters.per_point(basis, tables, given)) * tables.dx
        if values.shape[-2:] != tables.dx.shape:
            raise NotPointwise
        return values.sum(axis=-1)

    rows = [by_row(batch) for batch in basis._batches]
    scale = np.abs(rows[0]).max()
    if (
        np.abs(by_row(_last_row(basis._batches[0]))[..., 0] - rows[0][..., -1]) > 1e-9 * scale
    ).any():
        raise NotPointwise
    return COOData(np.array([]), np.array([np.concatenate(rows, axis=-1).sum(axis=-1)]), (), ())
