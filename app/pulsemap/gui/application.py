"""Starting the window."""

import os
import signal
import sys
from importlib.resources import files
from pathlib import Path

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QSettings
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from pulsemap.analysis.settings import Settings
from pulsemap.errors import PulseMapError
from pulsemap.formats.calibration import Calibration
from pulsemap.gui.main_window import MainWindow

PREFERRED_SIZE = (1600, 960)


def run(path: Path | None, sample: str | None, calibration: Calibration, settings: Settings) -> int:
    if sys.platform == "linux" and not any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    ):
        raise PulseMapError("There is no display for the window: run it on a desktop, or use 'pulsemap analyze FILE'.")
    application = QApplication(["PulseMap"])
    application.setWindowIcon(QIcon(str(files("pulsemap.gui") / "resources" / "icon.svg")))
    # Python's own cycle collector could finalise a Qt object on a worker thread. This one runs on the GUI thread.
    _collector = GarbageCollector(interval=1.0)
    window = MainWindow(QSettings("PulseMap", "PulseMap"))
    signal.signal(signal.SIGINT, lambda *_: window.close())
    room = window.screen().availableGeometry()
    window.resize(min(PREFERRED_SIZE[0], room.width()), min(PREFERRED_SIZE[1], room.height()))
    if room.width() < PREFERRED_SIZE[0] or room.height() < PREFERRED_SIZE[1]:
        window.showMaximized()
    else:
        window.show()
    if path is not None:
        window.opener.open_file(path, calibration, settings)
    elif sample is not None:
        window.opener.open_sample(sample, settings)
    return application.exec()
