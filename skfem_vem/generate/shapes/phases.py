"""Telling fluid from solid by brightness, where that is plain."""

import numpy as np
from scipy import ndimage

# As shares of the contrast: how far a pixel may be from its phase's tone, and a patch of 3 × 3.
_PIXEL_NOISE, _PATCH_NOISE = 0.35, 0.2
# As shares of the image: the most pixels of neither tone, and the most away from any wall.
_MOST_GREY, _MOST_STRAY = 0.25, 1e-3
# Grey within so many pixels of both phases is a blurred wall.
_BLUR = 3


def fluid_shares(values: np.ndarray) -> np.ndarray:
    """From 0 in the solid to 1 in the fluid, ``(row, column)``; walls are at one half."""
    low, high = float(values.min()), float(values.max())
    if low == high:
        white = 65535 if high > 255 else 255
        if high <= 0:
            raise ValueError(
                "image has no fluid: it is all False or black. True or bright is fluid."
            )
        if high != 1 and high < 0.75 * white:
            raise _unclear(f"every pixel is {high:g}", high / 2)
        return np.ones(values.shape)
    values = values.astype(float)
    if ((values == low) | (values == high)).all():
        return (values == high).astype(float)

    # The two tones are the medians on either side of a threshold that lies midway between them.
    ordered, threshold = np.sort(values, axis=None), (low + high) / 2
    for _ in range(20):
        count = np.searchsorted(ordered, threshold)
        dark, bright = ordered[count // 2], ordered[(count + len(ordered)) // 2]
        threshold = (dark + bright) / 2
    shares = (values - dark) / (bright - dark)

    is_grey = _off_tone(shares) > _PIXEL_NOISE
    is_stray = is_grey | (_off_tone(ndimage.uniform_filter(shares, 3)) > _PATCH_NOISE)
    near = [ndimage.maximum_filter(abs(shares - t) < _PATCH_NOISE, 2 * _BLUR + 1) for t in (0, 1)]
    is_stray &= ~(near[0] & near[1])
    if is_grey.mean() > _MOST_GREY or is_stray.mean() > _MOST_STRAY:
        share = (is_grey | is_stray).mean()
        raise _unclear(f"{share:.1%} of it is near neither {dark:g} nor {bright:g}", threshold)
    return shares.clip(0, 1)


def _off_tone(shares: np.ndarray) -> np.ndarray:
    return np.minimum(abs(shares), abs(shares - 1))


def _unclear(cause: str, guess: float) -> ValueError:
    return ValueError(
        f"image is not plainly two-phase: {cause}. Choose a threshold, and pass a boolean array "
        f"that is True in the fluid, such as grey > {guess:g}."
    )
