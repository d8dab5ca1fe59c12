"""A background thread on which only the latest request counts."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from pulsemap.errors import PulseMapError
from pulsemap.progress import Cancelled, Progress

T = TypeVar("T")
log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Request:
    work: Callable[[Progress], Any]
    done: Callable[[Any], None]
    failed: Callable[[PulseMapError], None]


class Worker(QObject):
    """Runs `work` off the GUI thread, and calls `done` or `failed` back on it.

    A request that was cancelled or followed by another stops at its next progress report. Whether it is still the
    latest is checked again on the GUI thread, because it may have finished just as its successor was submitted.
    """

    busy_changed = Signal()
    progressed = Signal(str, float)
    _reported = Signal(object, str, float)
    _finished = Signal(object, object, object)

    def __init__(self, name: str, parent: QObject) -> None:
        super().__init__(parent)
        self._thread = ThreadPoolExecutor(1, f"pulsemap-{name}")
        self._latest: Request | None = None
        self._closed = False
        self._reported.connect(self._report, Qt.ConnectionType.QueuedConnection)
        self._finished.connect(self._finish, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._latest is not None

    def submit(
        self, work: Callable[[Progress], T], done: Callable[[T], None], failed: Callable[[PulseMapError], None]
    ) -> None:
        if self._closed:  # an editor that loses focus as the window closes still reports its value
            return
        self._latest = request = Request(work, done, failed)
        self._thread.submit(self._run, request)
        self.busy_changed.emit()

    def cancel(self) -> None:
        self._latest = None
        self.busy_changed.emit()

    def close(self, finish: bool = False) -> None:
        """Waits for the thread to end: at the work's next progress report, or with `finish` at the work's end."""
        self._closed = True
        if not finish:
            self._latest = None
        self._thread.shutdown()
        self._latest = None

    def _run(self, request: Request) -> None:
        def progress(step: str, fraction: float) -> None:
            if request is not self._latest:
                raise Cancelled
            self._reported.emit(request, step, fraction)

        try:
            if request is self._latest:
                self._finished.emit(request, request.work(progress), None)
        except Cancelled:
            pass
        except PulseMapError as error:
            self._finished.emit(request, None, error)
        except Exception as error:
            log.exception("A background job failed")
            fault = PulseMapError(
                f"PulseMap met a fault of its own ({type(error).__name__}: {error}); your work is kept."
            )
            self._finished.emit(request, None, fault)

    def _report(self, request: Request, step: str, fraction: float) -> None:
        if request is self._latest:
            self.progressed.emit(step, fraction)

    def _finish(self, request: Request, value: object, error: PulseMapError | None) -> None:
        if request is not self._latest:
            return
        self._latest = None
        if error is None:
            request.done(value)
        else:
            request.failed(error)
        self.busy_changed.emit()
