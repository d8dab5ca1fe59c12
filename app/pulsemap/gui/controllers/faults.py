"""A fault of the program's own goes to a log file and to a dialog, and costs no work."""

import logging
import platform
import sys
import threading
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from pulsemap.core.version import VERSION

LARGEST_LOG = 2**20  # bytes
log = logging.getLogger("pulsemap")


class _Forwarder(logging.Handler):
    def __init__(self, faults: "Faults") -> None:
        super().__init__(logging.ERROR)
        self._faults = faults

    def emit(self, record: logging.LogRecord) -> None:
        self._faults.met.emit(self.format(record))


class Faults(QObject):
    """Catches the exceptions that nothing else has, on any thread, until it is closed.

    Parameters
    ----------
    window : QWidget
        The parent of the dialog.
    path : Path
        The log file. If its folder cannot be made, there is only the dialog.

    Attributes
    ----------
    dialog : QMessageBox | None
        The message on show, if any.
    met : Signal(str)
        Carries a logged error, with its traceback, to the GUI thread.
    """

    met = Signal(str)

    def __init__(self, window: QWidget, path: Path) -> None:
        super().__init__(window)
        self._window = window
        self._path = path
        self._seen: set[str] = set()
        self.dialog: QMessageBox | None = None
        self._handlers: list[logging.Handler] = [_Forwarder(self)]
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            file = RotatingFileHandler(
                path, maxBytes=LARGEST_LOG, backupCount=1, encoding="utf-8", delay=True
            )
            about = f"PulseMap {VERSION}, Python {platform.python_version()}, {sys.platform}"
            file.setFormatter(logging.Formatter(f"%(asctime)s {about}: %(message)s"))
            self._handlers.insert(0, file)
        for handler in self._handlers:
            log.addHandler(handler)
        self._hooks = sys.excepthook, threading.excepthook
        sys.excepthook = lambda _kind, error, _trace: log.error(
            "Nothing caught this", exc_info=error
        )
        threading.excepthook = lambda caught: log.error("A thread ended", exc_info=caught.exc_value)
        self.met.connect(self._tell, Qt.ConnectionType.QueuedConnection)

    def _tell(self, details: str) -> None:
        """Once for each fault: one in a repaint would otherwise come back for ever."""
        if details in self._seen or self.dialog is not None:
            return
        self._seen.add(details)
        self.dialog = box = QMessageBox(
            QMessageBox.Icon.Warning, "PulseMap met a fault", "", parent=self._window
        )
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(
            "PulseMap met a fault of its own. Your edits are autosaved and you can go on, "
            "but check the last step.\n\n"
            f"To report it, send this file:\n{self._path}"
        )
        box.setDetailedText(details)
        box.addButton(QMessageBox.StandardButton.Ok)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.finished.connect(lambda: setattr(self, "dialog", None))
        box.open()

    def close(self) -> None:
        """Put Python's exception hooks back, and close the log."""
        sys.excepthook, threading.excepthook = self._hooks
        for handler in self._handlers:
            log.removeHandler(handler)
            handler.close()
