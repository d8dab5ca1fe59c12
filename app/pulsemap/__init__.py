"""Local pulse wave velocity and stiffness of an artery, from ultrasound.

The names in `__all__`, as docs/python.md describes them, are the public interface. Submodules are
not. Start with `help(pulsemap.analyze)`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pulsemap.core.errors import CalibrationNeeded, PulseMapError
from pulsemap.core.version import VERSION as __version__

if TYPE_CHECKING:
    from pulsemap.analysis.papers import as_in_paper
    from pulsemap.analysis.pipeline import analyze
    from pulsemap.analysis.settings import Settings
    from pulsemap.export.document import result_document
    from pulsemap.export.figures import save_figure
    from pulsemap.export.matlab import write_hdf5
    from pulsemap.export.report import write_report
    from pulsemap.export.result_tables import write_results_csv, write_stiffness_csv
    from pulsemap.export.tables import write_map_csv, write_walls_csv, write_waveform_csv
    from pulsemap.formats.readers import open_scan
    from pulsemap.formats.tables.reader import read_signals
    from pulsemap.simulate.samples import sample_scan
    from pulsemap.walls.wall import Wall

__all__ = [
    "CalibrationNeeded",
    "PulseMapError",
    "Settings",
    "Wall",
    "__version__",
    "analyze",
    "as_in_paper",
    "open_scan",
    "read_signals",
    "result_document",
    "sample_scan",
    "save_figure",
    "write_hdf5",
    "write_map_csv",
    "write_report",
    "write_results_csv",
    "write_stiffness_csv",
    "write_walls_csv",
    "write_waveform_csv",
]

# Loaded at first use, so that `pulsemap --help` does not wait for scipy, numba and matplotlib.
_NAMES_BY_MODULE = {
    "analysis.papers": ["as_in_paper"],
    "analysis.pipeline": ["analyze"],
    "analysis.settings": ["Settings"],
    "export.document": ["result_document"],
    "export.matlab": ["write_hdf5"],
    "export.report": ["write_report"],
    "export.figures": ["save_figure"],
    "export.result_tables": ["write_results_csv", "write_stiffness_csv"],
    "export.tables": ["write_map_csv", "write_walls_csv", "write_waveform_csv"],
    "formats.readers": ["open_scan"],
    "formats.tables.reader": ["read_signals"],
    "simulate.samples": ["sample_scan"],
    "walls.wall": ["Wall"],
}


def __getattr__(name: str) -> object:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
