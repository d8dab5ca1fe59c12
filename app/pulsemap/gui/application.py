"""Starting the window."""

import os
import signal
import sys
from importlib.resources import files
from pathlib import Path

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import QSettings, QStandardPaths
from PySide6.QtGui import QFontDatabase, QIcon
from PySide6.QtWidgets import QApplication

from pulsemap.analysis.opening import Overrides
from pulsemap.errors import PulseMapError
from pulsemap.export.figure_style import east_asian_font
from pulsemap.gui.main_window import MainWindow

PREFERRED_SIZE = (1600, 960)


def run(path: Path | None, sample: str | None, overrides: Overrides) -> int:
    if sys.platform == "linux" and not any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    ):
        raise PulseMapError("There is no display for the window: run it on a desktop, or use 'pulsemap analyze FILE'.")
    application = QApplication(["PulseMap"])
    application.setWindowIcon(QIcon(str(files("pulsemap.gui") / "resources" / "icon.svg")))
    # Python's own cycle collector could finalise a Qt object on a worker thread. This one runs on the GUI thread.
    _collector = GarbageCollector(interval=1.0)
    QFontDatabase.addApplicationFont(east_asian_font())
    own = Path(QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation))
    window = MainWindow(QSettings("PulseMap", "PulseMap"), own / "autosave")
    signal.signal(signal.SIGINT, lambda *_: window.shut_down())  # unsaved edits come back at the next start
    room = window.screen().availableGeometry()
    window.resize(min(PREFERRED_SIZE[0], room.width()), min(PREFERRED_SIZE[1], room.height()))
    if room.width() < PREFERRED_SIZE[0] or room.height() < PREFERRED_SIZE[1]:
        window.showMaximized()
    else:
        window.show()
    window.opener.start(path, sample, overrides)
    return application.exec()
