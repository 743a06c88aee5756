"""A progress bar, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LAYOUT = "{bar:24} {percentage:3.0f}% {desc} [{elapsed}, {remaining} to go]"


@contextmanager
def progress_bar(total: float) -> Iterator[Callable[[float, str], None]]:
    """Yields ``show(done, task)``. The bar goes to the error stream, and is wiped at the end."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield lambda done, task: None
        return
    from tqdm import tqdm

    with tqdm(total=total, leave=False, bar_format=_LAYOUT) as bar:

        def show(done: float, task: str) -> None:
            bar.n = min(done, total)
            bar.set_description_str(task)

        yield show
