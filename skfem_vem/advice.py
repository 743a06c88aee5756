"""Warnings that point at the user's own line, and the category of those about accuracy."""

import inspect
import warnings


class AccuracyWarning(UserWarning):
    """The result is probably not the one that you want. The message names the remedy."""


def warn(message: str, category: type[Warning] = AccuracyWarning) -> None:
    """Warn at the innermost caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
