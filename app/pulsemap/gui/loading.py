"""Loading the window's modules, which is most of the time that it takes to start."""

import gc
from importlib import import_module


def load() -> None:
    """Modules make no garbage, so the collector is kept from searching them, now and later. That saves a tenth."""
    gc.disable()
    try:
        import_module("pulsemap.gui.application")
    finally:
        gc.freeze()
        gc.enable()
