"""The functions that users call, and the checks of their arguments."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import partial
from importlib import import_module
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...limits import BYTES_PER_CORNER, require_memory
from ...mesh import MeshPoly
from ...mesh.geometry import describe

if TYPE_CHECKING:
    from shapely import Geometry, MultiPolygon, Polygon

Size = float | Callable[[np.ndarray], ArrayLike]


def fill(
    shape: Polygon | MultiPolygon,
    size: Size,
    *,
    boundaries: Mapping[str, Geometry | Callable[[np.ndarray], ArrayLike]] | None = None,
    subdomains: Mapping[str, Polygon | MultiPolygon] | None = None,
) -> MeshPoly:
    """Graded squares, cut by a shapely shape. They refine at gaps, holes and corners.

    Parameters
    ----------
    shape
        The fluid, with any holes and parts. Its area and its corners are kept.
    size
        The greatest width of a square: a number, or a function of points ``(2, ...)``.
    boundaries
        By name, a geometry that covers a part of the outline, or a test of points on it.
        ``left``, ``right``, ``bottom`` and ``top`` lie along the bounding box, and ``walls`` is
        all that has no other name.
    subdomains
        Polygons by name, along which cells are cut. They may overlap, and stick out.
    """
    _require("generate.fill", "shapes", "shapely")
    import shapely

    from .meshing import Request, mesh_of

    shape = _checked_area(shape, "shape")
    regions = {n: _checked_area(v, f"The subdomain {n!r}") for n, v in _named(subdomains).items()}
    for name, given in (boundaries := _named(boundaries)).items():
        if isinstance(given, shapely.Geometry):
            _check_validity(given, f"The boundary {name!r}")
        elif not callable(given):
            raise TypeError(
                f"The boundary {name!r} must be a shapely geometry, or a test such as "
                f"lambda x: x[0] < 1, not {type(given).__name__}."
            )
    box = np.reshape(shape.bounds, (2, 2))
    return mesh_of(Request(shape, box, _checked_size(size, shape.area), boundaries, regions))


def from_image(
    image: ArrayLike | str | PathLike,
    *,
    pixel: float = 1.0,
    size: Size | None = None,
    periodic: bool = False,
) -> MeshPoly:
    """The mesh of the fluid in a two-phase image, with the names that `fill` gives.

    Parameters
    ----------
    image
        An array ``(row, column)``, perhaps with colours last, or a PNG or TIFF file. True or
        bright is fluid, row 0 is the top, and the lower left corner is the origin.
    pixel
        The width of a pixel.
    size
        As for `fill`, in the units of ``pixel``. The default is 1/16 of the shorter side.
    periodic
        Whether the image is one tile of a pattern that repeats in both directions.
    """
    _require("generate.from_image", "images", "shapely", "contourpy", "PIL", "tifffile")
    from .contours import fluid_shape
    from .meshing import Request, mesh_of
    from .phases import fluid_shares
    from .pictures import brightness

    pixel = _checked_length(pixel, "pixel")
    if not isinstance(periodic, bool | np.bool_):
        raise TypeError(
            f"periodic must be True or False, not {periodic!r}. For one direction alone, use "
            'mesh.with_periodic(("left", "right")).'
        )
    shares = fluid_shares(brightness(image))
    box = pixel * np.array([(0, 0), shares.shape[::-1]])
    if size is None:
        size = pixel * max(min(shares.shape) / 16, 2)
    checked = _checked_size(size, pixel**2 * float(shares.sum()))
    mesh = mesh_of(Request(fluid_shape(shares, pixel, periodic), box, checked, pixel=pixel))
    pairs = [p for p in [("left", "right"), ("bottom", "top")] if p[0] in (mesh.boundaries or {})]
    return (mesh.with_periodic(*pairs) if periodic and pairs else mesh)._with_frame(box)


def _require(caller: str, extra: str, *modules: str) -> None:
    try:
        for module in modules:
            import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{caller} needs {error.name}. Install it with: pip install 'skfem-vem[{extra}]'"
        ) from error


def _named(given: Mapping | None) -> Mapping:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError("boundaries and subdomains must be dicts whose keys are strings.")
    return given


def _checked_area(shape: Geometry, what: str) -> Geometry:
    """A valid polygon or multipolygon in the plane."""
    import shapely

    if isinstance(shape, shapely.Geometry) and shape.is_empty:
        raise ValueError(f"{what} is empty. Did a difference or an intersection leave nothing?")
    if isinstance(shape, shapely.GeometryCollection) and shape.area > 0:
        # Intersections and make_valid leave stray lines and points beside their polygons.
        parts = [_checked_area(part, what) for part in shape.geoms if part.area > 0]
        shape = shapely.union_all(parts)
    if not isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        raise TypeError(
            f"{what} must be a shapely Polygon or MultiPolygon, not {type(shape).__name__}. "
            "shapely.Polygon(points), line.buffer(width) and shapely.union_all(shapes) make one."
        )
    _check_validity(shape, what)
    return shapely.force_2d(shape)


def _check_validity(geometry: Geometry, what: str) -> None:
    import shapely

    if (reason := shapely.is_valid_reason(geometry)) != "Valid Geometry":
        reason = re.sub(r"\[(\S+) (\S+).*\]", r" at (\1, \2)", reason.lower())
        raise ValueError(
            f"{what} is not valid: {reason}. Mend it there, or with shapely.make_valid; join "
            "parts that overlap with shapely.union_all."
        )


def _checked_length(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}.")
    return float(value)


def _checked_size(size: Size, area: float) -> float | Callable[[np.ndarray], np.ndarray]:
    if callable(size):
        return partial(_sizes, size)
    width = _checked_length(size, "size")
    require_memory(
        10 * BYTES_PER_CORNER * area / width / width,
        f"With size = {width:g} in an area of {area:g}, this mesh",
        "Raise size, which is a length in the shape's units.",
    )
    return width


def _sizes(size: Callable[[np.ndarray], ArrayLike], x: np.ndarray) -> np.ndarray:
    """The user's function at points ``(2, point)``."""
    values = np.asarray(size(x.copy()), dtype=float)
    if values.shape not in ((), x.shape[1:]):
        raise ValueError(
            f"size gets points of shape {x.shape} and must return one width for each, but "
            f"returned shape {values.shape}. Write it like lambda x: 0.01 + 0.1 * abs(x[0])."
        )
    values = np.broadcast_to(values, x.shape[1:])
    if not (values > 0).all():
        worst = np.argmin(values > 0)
        raise ValueError(
            f"size must be positive, but is {values[worst]:g} at {describe(x[:, worst])}. "
            "Give it a floor: np.fmax(..., least)."
        )
    return values
