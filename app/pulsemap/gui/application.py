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

# Seconds that the GUI thread waits for a worker to release the interpreter, which it does many
# times in one repaint.
SWITCH_INTERVAL = 2e-4
# Garbage is fully collected after this many idle ticks of the collector's timer,
QUIET_TICKS = 20
# or, if the window is never idle, after this many ticks.
MOST_TICKS = 1200


def run(path: Path | None, sample: str | None, overrides: Overrides) -> int:
    """Show the window, and return once it is closed.

    Parameters
    ----------
    path : Path or None
        What to open at the start.
    sample : str or None
        A simulated sample to open if there is no `path`, and no unsaved work to recover.
    overrides : Overrides
        What the command line gave for the scan.

    Returns
    -------
    int
        The exit status.

    Raises
    ------
    PulseMapError
        On Linux, if there is no display.
    """
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(os.environ.get(name) for name in displays):
        raise PulseMapError(
            "There is no display for the window: run it on a desktop, "
            "or use 'pulsemap analyze FILE'."
        )
    window = start()
    # Ctrl+C closes without asking. Unsaved edits come back at the next start.
    signal.signal(signal.SIGINT, lambda *_: window.shut_down())
    window.opener.start(path, sample, overrides)
    return QApplication.exec()


def start(own: Path | None = None) -> MainWindow:
    """Make the application and show its window, without running the event loop.

    Parameters
    ----------
    own : Path or None
        A folder for the preferences, autosaves and log, instead of the user's usual places.

    Returns
    -------
    MainWindow
        With no scan open.
    """
    application = QApplication(["PulseMap"])
    application.setWindowIcon(QIcon(str(resources_folder() / "icons" / "pulsemap.svg")))
    application.setDesktopFileName("pulsemap")
    sys.setswitchinterval(SWITCH_INTERVAL)
    QFontDatabase.addApplicationFont(east_asian_font())
    if own:
        preferences = QSettings(str(own / "preferences.ini"), QSettings.Format.IniFormat)
    else:
        preferences = QSettings("PulseMap", "PulseMap")
        location = QStandardPaths.StandardLocation.AppLocalDataLocation
        own = Path(QStandardPaths.writableLocation(location))
    window = MainWindow(preferences, own)
    Collector(window)
    window.appear()
    window.document.warm_up()
    return window


class Collector(QTimer):
    """Collects garbage on the GUI thread, in place of Python's automatic collection.

    That could finalise a Qt object on a worker thread. A full collection stops the window for a
    tenth of a second, so it waits until nothing is going on.

    Parameters
    ----------
    window : MainWindow
        Owns the timer. Activity in it postpones the full collection.
    """

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window, interval=250)
        self._document = window.document
        self._quiet_ticks = 0
        gc.disable()
        for activity in (
            window.document.changed,
            window.document.view_changed,
            window.study.changed,
        ):
            activity.connect(self._note_activity)
        self.timeout.connect(self._collect)
        self.start()

    def _note_activity(self) -> None:
        self._quiet_ticks = 0

    def _collect(self) -> None:
        self._quiet_ticks = 0 if self._document.busy else self._quiet_ticks + 1
        full = self._quiet_ticks == QUIET_TICKS or gc.get_count()[2] > MOST_TICKS
        gc.collect(2 if full else 1)
