"""Loading the window's modules, which is most of the time that it takes to start."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """Keep the garbage collector away from the modules that are imported in a `with` block.

    Modules make no garbage, so they need not be searched, now or later. That saves a tenth of the
    time.

    Yields
    ------
    None
        While the collector is off.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
