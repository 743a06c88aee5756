"""What ``mesh.draw`` draws."""

from typing import Any

import numpy as np

from ..visuals import draw_mesh
from .arrays import MeshBase


def draw(mesh: MeshBase, visuals: str, boundaries: bool, options: dict[str, Any]) -> Any:
    """Check the options, and draw the facets that they ask for on a matplotlib axis."""
    if visuals != "matplotlib":
        raise ValueError(f"MeshPoly draws with matplotlib only, not {visuals!r}.")
    known = ["ax", "color", "linewidth", "boundaries_only"]
    if options.keys() - known:
        raise TypeError(
            f"draw takes boundaries and {known}, not {sorted(options.keys() - known)}. "
            "Add anything else to the axis that it returns."
        )
    facets, named = mesh.facets, mesh.boundaries if boundaries else None
    if options.pop("boundaries_only", False):
        shown = np.unique(np.concatenate([mesh._outline_facets(), *(named or {}).values()]))
        facets = facets[:, shown]
        named = named and {name: np.searchsorted(shown, v) for name, v in named.items()}
    return draw_mesh(mesh.p, facets, named, **options)
