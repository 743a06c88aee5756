"""``asm``: scikit-fem's forms, assembled without padding wherever they allow it."""

import operator
from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
import skfem
from skfem.assembly import Form
from skfem.assembly.basis import AbstractBasis
from skfem.assembly.form.coo_data import COOData

from ..scatter import Entries
from ..virtual_basis import OTHER_BASIS, VirtualBasis
from . import parameters
from .evaluation import functional, local_blocks

FORMS = [skfem.Functional, skfem.LinearForm, skfem.BilinearForm, skfem.TrilinearForm]


def asm(
    form: Form | Callable,
    *args: AbstractBasis | list[AbstractBasis],
    to: Callable | None = None,
    **kwargs: Any,
) -> Any:
    """scikit-fem's ``asm``. It gives what ``form.assemble`` gives, faster and in less memory.

    ``args`` are the bases, trial before test; lists of bases are summed over, with ``w.idx``
    telling which. ``kwargs`` become entries of ``w``; one that is a function of x, such as
    ``flow.velocity``, is evaluated at the points. ``to`` receives scikit-fem's ``COOData``.

    A form that cannot be evaluated on a few cells at a time, because it holds an array over all
    cells or averages over points, is assembled from the padded view instead.
    """
    if not isinstance(form, Form):
        form = FORMS[form.__code__.co_argcount - 1](form)
    if not args:
        raise TypeError("asm needs a basis: asm(form, basis).")
    choices = [list(enumerate(arg if isinstance(arg, list) else [arg])) for arg in args]
    results = []
    for choice in product(*choices):
        idx, bases = zip(*choice, strict=True)
        results.append(_assemble(form, *_on_repeated_points(list(bases), {"idx": idx, **kwargs})))
    return reduce(operator.add, results).todefault() if to is None else to(iter(results))


def _on_repeated_points(
    bases: list[AbstractBasis], given: dict[str, Any]
) -> tuple[list[AbstractBasis], dict[str, Any]]:
    """Bases and fields that scikit-fem made on its triangles, with the lifts' copies of points."""
    virtual = next((basis for basis in bases if isinstance(basis, VirtualBasis)), None)
    if not isinstance(virtual, skfem.CellBasis) or not isinstance(virtual.mesh, skfem.MeshTri):
        return bases, given
    X = virtual.X
    origins = (X[:, :, None] == X[:, None]).all(axis=0).argmax(axis=1)
    distinct = X[:, : origins.max() + 1]
    if distinct.shape == X.shape:
        return bases, given
    bases = [
        skfem.CellBasis(b.mesh, b.elem, elements=b.tind, quadrature=virtual.quadrature)
        if type(b) is skfem.CellBasis and np.array_equal(b.X, distinct)
        else b
        for b in bases
    ]
    return bases, parameters.repeated(given, virtual.nelems, origins)


def _assemble(form: Form, bases: list[AbstractBasis], given: dict[str, Any]) -> COOData:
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
                return functional(form.form, bases[0], given)
            spaces = [bases[0], bases[-1]][:arity]
            shape = tuple(basis.N for basis in reversed(spaces))
            return Entries.of(local_blocks(form.form, spaces, given), shape, form.dtype)
        except (ValueError, IndexError):
            # Probably an array over all cells met a batch. A real fault shows again below.
            return _padded(form, bases, given)
    return _padded(form, bases, given)


def _padded(form: Form, bases: list[AbstractBasis], given: dict[str, Any]) -> COOData:
    """scikit-fem's own route."""
    w = dict(given)
    for name, value in given.items():
        if callable(value):
            w[name] = parameters.sampled(value, np.asarray(bases[0].global_coordinates()))
        elif isinstance(value, skfem.DiscreteField) and value.shape[-1] != len(bases[0].W):
            raise ValueError(f"Quadrature mismatch: {name} was made on other points. {OTHER_BASIS}")
    return form.coo_data(*bases, **w)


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
