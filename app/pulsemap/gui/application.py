"""Starting the window."""

import gc
import os
import signal
import sys
from pathlib import Path

from PySide6.QtCore import QSettings, QStandardPaths, QTimer
from PySide6.QtGui import QFontDatabase, QIcon
from PySide6.QtWidgets import QApplication

from pulsemap.analysis.opening import Overrides
from pulsemap.core.errors import PulseMapError
from pulsemap.core.shipped import resources_folder
from pulsemap.export.figure_style import east_asian_font
from pulsemap.gui.main_window import MainWindow

SWITCH_INTERVAL = 2e-4  # s that the GUI thread waits for a worker to let go of the interpreter, many times in a repaint
QUIET_TICKS, MOST_TICKS = 20, 1200


def run(path: Path | None, sample: str | None, overrides: Overrides) -> int:
    if sys.platform == "linux" and not any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    ):
        raise PulseMapError(
            "There is no display for the window: run it on a desktop, or use 'pulsemap analyze FILE'."
        )
    window = start()
    signal.signal(
        signal.SIGINT, lambda *_: window.shut_down()
    )  # unsaved edits come back at the next start
    window.opener.start(path, sample, overrides)
    return QApplication.exec()


def start(own: Path | None = None) -> MainWindow:
    """Makes the application and shows its window. Preferences and autosaves are the user's, or in the folder `own`."""
    application = QApplication(["PulseMap"])
    application.setWindowIcon(QIcon(str(resources_folder() / "icons" / "pulsemap.svg")))
    application.setDesktopFileName("pulsemap")
    sys.setswitchinterval(SWITCH_INTERVAL)
    QFontDatabase.addApplicationFont(east_asian_font())
    preferences = (
        QSettings(str(own / "preferences.ini"), QSettings.Format.IniFormat)
        if own
        else QSettings("PulseMap", "PulseMap")
    )
    own = own or Path(
        QStandardPaths.writableLocation(QStandardPaths.StandardLocation.AppLocalDataLocation)
    )
    window = MainWindow(preferences, own)
    Collector(window)
    window.appear()
    window.document.warm_up()
    return window


class Collector(QTimer):
    """Python's own cycle collector could finalise a Qt object on a worker thread. This one runs on the GUI thread.

    A full collection would stop the window for a tenth of a second, so it waits until nothing is going on.
    """

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window, interval=250)
        self._document, self._quiet = window.document, 0
        gc.disable()
        for stirred in (
            window.document.changed,
            window.document.view_changed,
            window.study.changed,
        ):
            stirred.connect(self._stir)
        self.timeout.connect(self._collect)
        self.start()

    def _stir(self) -> None:
        self._quiet = 0

    def _collect(self) -> None:
        self._quiet = 0 if self._document.busy else self._quiet + 1
        gc.collect(2 if self._quiet == QUIET_TICKS or gc.get_count()[2] > MOST_TICKS else 1)
