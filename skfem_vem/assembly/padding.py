"""The rectangular view that ``form.assemble`` needs: every cell padded to the largest.

Extra points repeat a cell's own in turn, with weight zero, and extra basis functions are zero.
"""

from collections.abc import Iterable

import numpy as np

from .. import limits
from ..advice import warn
from .spaces.components import channels, field_shapes
from .spaces.dofs import PolygonDofs
from .spaces.form_arguments import Field, empty_fields, slot
from .spaces.incidence import count_entities
from .spaces.tables import Tables

ADVICE = "Use skfem_vem.asm(form, basis), which gives the same result without padding"

# Padding is ruinous if it multiplies the work by this much, and the work takes seconds.
RUINOUS_RATIO, NOTICEABLE_WORK = 20, 5e8


def require_memory(nbytes: float, nvertices: int) -> None:
    """Refuse a view that would take over half of the machine's memory."""
    if nbytes > limits.memory() / 2:
        raise MemoryError(
            f"Padding all cells to the largest, which has {nvertices} vertices, would take "
            f"{nbytes / 2**30:.0f} GiB. {ADVICE}, and pass it DOF vectors rather than "
            "interpolated fields."
        )


def check_cost(dofs: PolygonDofs, entities: np.ndarray, npoints: np.ndarray) -> None:
    """Refuse or warn before the basis functions are padded; the arrays are ``(..., row)``."""
    widest = int(dofs.topo.cells.sizes.max())
    slots, points = float(dofs.nslots), float(npoints.max(initial=0))
    width = len(entities) * max(np.prod(shape) for shape in field_shapes(dofs.components))
    tables = 8 * width * slots * points
    require_memory(len(npoints) * (tables + 40 * slots**2), widest)
    work = len(npoints) * slots**2 * points
    needed = (dofs.counts @ entities.astype(float)) ** 2 @ npoints
    if work > max(RUINOUS_RATIO * needed, NOTICEABLE_WORK):
        warn(
            f"form.assemble pads all cells to the largest, which has {widest} vertices; here that "
            f"is {work / needed:.0f} times the work. {ADVICE}.",
            UserWarning,
        )


def padded(values: np.ndarray, npoints: int) -> np.ndarray:
    """``(..., point)`` filled up to ``npoints``."""
    return values[..., np.arange(npoints) % values.shape[-1]]


def place(whole: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
    """Write a batch's ``(..., row, point)`` into the padded array."""
    whole[..., rows, :] = padded(values, whole.shape[-1])


def padded_functions(
    dofs: PolygonDofs, tables: Iterable[Tables], shape: tuple[int, int]
) -> list[tuple[Field, ...]]:
    """scikit-fem's ``basis.basis``: for each local DOF, one field per member element."""
    zeros = empty_fields(dofs.components, shape)
    functions = [list(zeros) for _ in range(dofs.nslots)]
    widest = count_entities(dofs.topo).max(axis=1)
    for part in dofs.components:
        for j in dofs.slots(part, widest):
            functions[j][part.field] = empty_fields([part], shape)[0]
    for batch_tables in tables:
        batch = batch_tables.batch
        for part, which in channels(dofs.components):
            columns = np.moveaxis(batch_tables.table(part, which), 2, 0)
            for j, column in zip(dofs.slots(part, batch.entities), columns, strict=True):
                place(slot(functions[j], part, which), batch.rows, column)
    return [tuple(fields) for fields in functions]
