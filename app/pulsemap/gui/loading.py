"""Loading the window's modules, which is most of the time that it takes to start."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def loading() -> Iterator[None]:
    """Modules make no garbage, so the collector is kept from searching them, now and later. That saves a tenth."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
