"""The brightness of an image, from an array or a file."""

from os import PathLike

import numpy as np
import tifffile
from numpy.typing import ArrayLike
from PIL import Image, ImageOps, UnidentifiedImageError

from ...limits import require_memory

_LUMA = np.array([0.299, 0.587, 0.114], dtype=np.float32)
_BYTES_PER_PIXEL = 60
_PHOTOMETRIC, _WHITE_IS_ZERO = 262, 0  # a TIFF tag, and one of its values
_ONE_SLICE = "Flows are two-dimensional, so pass one slice"


def brightness(image: ArrayLike | str | PathLike) -> np.ndarray:
    """How bright each pixel looks, ``(row, column)``, in the image's own units."""
    if isinstance(image, str | PathLike):
        image = _read(image)
    values = _decoded(image) if isinstance(image, Image.Image) else np.asarray(image)
    if np.ma.is_masked(image) or values.dtype.kind not in "biuf":
        raise TypeError(
            "image must be a path, or an array of booleans or real numbers with none masked."
        )
    if values.ndim != 2 and (values.ndim != 3 or values.shape[2] > 4):
        raise ValueError(
            "image must have the shape (rows, columns), perhaps with up to 4 channels last, not "
            f"{values.shape}. {_ONE_SLICE}."
        )
    if not values.size:
        raise ValueError(f"image is empty: its shape is {values.shape}.")
    _check_memory(*values.shape[:2])
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0, :2]
        raise ValueError(f"image is NaN or infinite in row {row}, column {column}.")
    if values.ndim == 2:
        return values
    grey = values[..., 0]
    if values.shape[2] > 2 and (values[..., 1:3] != values[..., :1]).any():
        grey = values[..., :3] @ _LUMA
    return grey if values.shape[2] % 2 else _flattened(grey, values[..., -1].astype(np.float32))


def _check_memory(rows: int, columns: int) -> None:
    what = f"An image of {rows} × {columns} pixels"
    require_memory(_BYTES_PER_PIXEL * rows * columns, what, "Crop it, or scale it down.")


def _read(path: str | PathLike) -> np.ndarray:
    with open(path, "rb") as file:
        try:
            try:
                with Image.open(file) as picture:
                    pages = getattr(picture, "n_frames", 1)
                    _check_memory(picture.height, picture.width)
                    values = _decoded(picture)
            except UnidentifiedImageError:  # Pillow lacks some kinds of sample, such as 64 bits
                file.seek(0)
                with tifffile.TiffFile(file) as tiff:
                    pages, page = len(tiff.pages), tiff.pages.first
                    _check_memory(page.imagelength, page.imagewidth)
                    values = _positive(page.asarray(), page.photometric)
        except MemoryError:
            raise
        except Exception as error:  # each decoder has its own kinds
            raise ValueError(f"{path} cannot be read as a PNG or TIFF image: {error}") from error
    if pages > 1:
        raise ValueError(
            f"{path} holds {pages} images. {_ONE_SLICE}, such as tifffile.imread(path)[0]."
        )
    return values


def _decoded(picture: Image.Image) -> np.ndarray:
    """What a viewer would show: upright, and with a palette's colours for its indices."""
    photometric = getattr(picture, "tag_v2", {}).get(_PHOTOMETRIC)
    picture = ImageOps.exif_transpose(picture)
    if picture.mode[0] in "IF":  # Pillow would clip these to 8 bits, and does not invert them
        return _positive(np.asarray(picture), photometric)
    is_grey = picture.mode in ("1", "L") and "transparency" not in picture.info
    return np.asarray(picture if is_grey else picture.convert("RGBA"))


def _positive(values: np.ndarray, photometric: int | None) -> np.ndarray:
    return max(values.max(), 1) - values if photometric == _WHITE_IS_ZERO else values


def _flattened(grey: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Where an image is transparent, it has the phase that is not drawn."""
    if alpha.min() >= alpha.max() / 2:
        return grey
    alpha, ink = alpha / alpha.max(), grey[alpha > alpha.max() / 2].astype(float)
    white = next(top for top in (1, 255, 65535, np.inf) if grey.max() <= top)
    is_bright = ink > white / 2
    if 0.01 < is_bright.mean() < 0.99:
        raise ValueError(
            "image has dark, bright and transparent pixels, and the last could be fluid or solid. "
            "Flatten it onto white or black, or pass a boolean array that is True in the fluid."
        )
    return alpha if is_bright.mean() > 0.5 else 1 - alpha
