"""Graded squares, cut by a shape or by the walls in an image.

Only `entries` may be imported without shapely, contourpy and Pillow.
"""

from .entries import fill, from_image

__all__ = ["fill", "from_image"]
