"""How regular the cells are, by the two measures that the method's error bounds assume."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import visuals
from .arrays import MeshBase
from .stars import TOLERANCE, star_discs

_MEASURES = {
    "star_radius": "star radius / diameter",
    "shortest_edge": "shortest edge / diameter",
}


@dataclass(frozen=True, eq=False, repr=False)
class Quality:
    """Two numbers per cell, ``(cell,)``, both relative to its diameter; larger is better.

    ``star_radius`` is the radius of the largest disc from each of whose points the whole cell
    is visible, or 0 if there is none. ``shortest_edge`` is the length of the shortest edge.
    A square has 0.354 and 0.707.
    """

    star_radius: np.ndarray
    shortest_edge: np.ndarray
    _mesh: MeshBase

    def __repr__(self) -> str:
        count = len(self.star_radius)
        title = f"Quality of {count} cell{'s' * (count > 1)}"
        lines = [f"{title:<26}{'least':>10}{'median':>10}{'greatest':>10}{'worst cell':>12}"]
        for name, label in _MEASURES.items():
            values = getattr(self, name)
            figures = "".join(f"{x:>10.3g}" for x in np.quantile(values, [0, 0.5, 1]))
            lines.append(f"{label:<26}{figures}{values.argmin():>12}")
        lines.append(f"Cells that are not star-shaped: {(self.star_radius == 0).sum() or 'none'}")
        return "\n".join(lines)

    def plot(self, measure: str = "star_radius", **options: Any) -> Any:
        """Colour the cells by ``"star_radius"`` or ``"shortest_edge"``, and return the axis.

        The options are ``ax``, ``colorbar``, ``cmap``, ``vmin`` and ``vmax``.
        """
        if measure not in _MEASURES:
            raise ValueError(f"measure must be {' or '.join(map(repr, _MEASURES))}: {measure!r}.")
        p, cells = self._mesh.p, self._mesh.cells
        options = {"colorbar": _MEASURES[measure], "vmin": 0, **options}
        ax = visuals.plot_cells(p, cells.values, cells.offsets, getattr(self, measure), **options)
        return visuals.draw_mesh(p, self._mesh.facets, ax=ax)


def measure(mesh: MeshBase) -> Quality:
    """The regularity of each cell."""
    radii = star_discs(mesh.p, mesh.cells)[1] / mesh.diameters
    lengths = np.hypot(*(mesh.p[:, mesh.facets[1]] - mesh.p[:, mesh.facets[0]]))
    shortest = np.minimum.reduceat(lengths[mesh._corner_facets], mesh.cells.offsets[:-1])
    return Quality(np.where(radii > TOLERANCE, radii, 0), shortest / mesh.diameters, mesh)
