"""Saves and exports that wait for an edit or an analysis to end."""

from collections.abc import Callable
from itertools import dropwhile
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QApplication, QWidget

from pulsemap.gui.model.worker import Worker

if TYPE_CHECKING:
    from pulsemap.gui.model.document import Document

QUIET_WAIT = 500  # ms; a remark on a shorter wait would only flash
DIALOG_POLL = 50  # ms
WAITING = "The export follows as soon as the analysis has ended. Esc cancels both."


class Command(NamedTuple):
    """One waiting command.

    Attributes
    ----------
    run : callable
        Carries it out.
    needs_result : bool
        Whether it is an export. A save needs only the settings.
    dialog : QWidget or None
        The dialog in which it was asked for.
    """

    run: Callable[[], object]
    needs_result: bool
    dialog: QWidget | None


class CommandQueue(QObject):
    """Holds commands until the document is ready for them, and then runs them in order.

    None starts while a menu or another's dialog is open. So the scan stays while an export asks
    for its file's name. An export also waits for a drag to end, as that may be an edit.

    Parameters
    ----------
    document : Document
        The owner, whose workers exist already.
    """

    def __init__(self, document: "Document") -> None:
        super().__init__(document)
        self._document = document
        self._waiting: list[Command] = []
        self._committing = False
        self._refused = False
        self._running = False
        self._changing_scan = [document.opener]  # the workers that may lead to another scan
        self._dialog_timer = QTimer(self, singleShot=True, interval=DIALOG_POLL)
        self._dialog_timer.timeout.connect(self._go_on)
        self._remark_timer = QTimer(self, singleShot=True, interval=QUIET_WAIT)
        self._remark_timer.timeout.connect(self._remark)
        for worker in document.workers:
            worker.busy_changed.connect(self._go_on)
        document.failed.connect(self.clear)
        document.cancelled.connect(self.drop_exports)

    def hold_exports_for(self, worker: Worker) -> None:
        """Let exports wait for a worker, as they do for the one that opens scans.

        Parameters
        ----------
        worker : Worker
            Its work can end in the opening of another scan.
        """
        self._changing_scan.append(worker)
        worker.busy_changed.connect(self._go_on)

    def add(self, run: Callable[[], object], needs_result: bool) -> None:
        """Take what is being typed, and run a command now or once the document is ready.

        Parameters
        ----------
        run : callable
            Carries the command out.
        needs_result : bool
            Whether it is an export.
        """
        document = self._document
        before = document.settings
        if not self._take_typing():
            return
        unsettled = document.editing or document.settings != before
        # Leaving a scan takes several steps, and what was asked for later must not come between.
        is_next_step = self._running or any(each.calling_back for each in self._changing_scan)
        is_first = is_next_step or not self._waiting
        if is_first and not (needs_result or unsettled):
            run()
            return
        command = Command(run, needs_result, QApplication.activeModalWidget())
        if command not in self._waiting[-1:]:  # or the key was only pressed twice
            self._waiting.insert(0 if is_first else len(self._waiting), command)
        self._remark_timer.start()
        self._go_on()

    def clear(self) -> None:
        """Drop every command, as something has failed and the user must see why."""
        self._waiting = []
        self._refused = True

    def drop_exports(self) -> None:
        """Drop the commands that need a result. Saves stay."""
        self._waiting = [each for each in self._waiting if not each.needs_result]

    def leave_scan(self) -> None:
        """Give what is being typed to the scan that is going, and drop the commands meant for it.

        A scan is only opened after the commands before it have run. So an export that is waiting
        now was asked for during the opening, and is of the new scan, as is all that follows it.
        """
        self._waiting = list(dropwhile(lambda each: not each.needs_result, self._waiting))
        self._take_typing()

    def _take_typing(self) -> bool:
        """Commit a half-typed value, and tell whether it was accepted."""
        self._refused = False
        self._committing = True
        try:
            self._document.commit_typing.emit()
        finally:
            self._committing = False
        return not self._refused

    def _has_export(self) -> bool:
        return any(each.needs_result for each in self._waiting)

    def _first_is_due(self) -> bool:
        """Whether there is a command, and no work in hand that it must wait for."""
        document = self._document
        if not self._waiting or document.editing or document.analyser.busy:
            return False
        changing_scan = any(each.busy or each.calling_back for each in self._changing_scan)
        return not (self._waiting[0].needs_result and changing_scan)

    def _go_on(self) -> None:
        document = self._document
        while not (self._committing or self._running) and self._first_is_due():
            other_dialog = QApplication.activeModalWidget() not in (None, self._waiting[0].dialog)
            mid_drag = self._waiting[0].needs_result and QApplication.mouseButtons()
            if other_dialog or mid_drag or QApplication.activePopupWidget():
                self._dialog_timer.start()
                return
            # The user may have typed again meanwhile. A dialog that takes the focus would commit
            # that, and the window would then show other numbers than the file.
            if not (self._take_typing() and self._first_is_due()):
                return
            if self._waiting[0].needs_result and document.session and not document.complete_result:
                document.analyse()  # it was stopped
                return
            self._running = True
            try:
                self._waiting.pop(0).run()
            finally:
                self._running = False

    def _remark(self) -> None:
        if self._has_export():
            self._document.remarked.emit(WAITING)
