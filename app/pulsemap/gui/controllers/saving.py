"""Never losing work: autosave after every edit, Save, and asking before unsaved edits go."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from pulsemap.analysis import saved
from pulsemap.analysis.recovery import Recovery
from pulsemap.analysis.saved import Analysis
from pulsemap.core.errors import PulseMapError
from pulsemap.gui.dialogs.file_dialogs import ask_where
from pulsemap.gui.model.document import Document
from pulsemap.gui.model.session import Session
from pulsemap.gui.model.worker import Worker
from pulsemap.gui.widgets.basic import ask

Then = Callable[[], object]


class Saver(QObject):
    """All writing of analyses goes through one queue, so that a late autosave cannot undo a save."""

    saved = Signal(str)
    discarded = Signal()

    def __init__(self, window: QWidget, document: Document, recovery: Recovery) -> None:
        super().__init__(window)
        self._window, self._document, self.recovery = window, document, recovery
        self.worker = Worker("save", self, every=True)
        self.saves_unasked: Callable[[], bool] = lambda: False
        self._kept: Analysis | None = None  # what the recovery folder holds of the open scan
        self._warned = False
        document.scan_changed.connect(self._forget_what_is_kept)
        document.changed.connect(self._autosave)

    def _forget_what_is_kept(self) -> None:
        self._kept = None

    def _autosave(self) -> None:
        work = self._document.session
        if work is None or (now := work.snapshot) == self._kept:
            return
        before, self._kept = self._kept, now
        if work.unsaved:
            self.worker.submit(
                lambda _progress: self.recovery.keep(now), lambda _: None, self._autosave_failed
            )
        elif before is not None:
            self._forget(now)

    def _forget(self, analysis: Analysis) -> None:
        self.worker.submit(
            lambda _progress: self.recovery.forget(analysis), lambda _: None, self._document.refuse
        )

    def _autosave_failed(self, error: PulseMapError) -> None:
        if not self._warned:
            self._warned = True
            self._document.failed.emit(f"Autosave is not working. {error}")

    def save(self, then: Then | None = None) -> None:
        if work := self._document.session:
            if work.saved_to is None:
                self.save_as(then)
            else:
                self._write(work, work.saved_to, then)

    def save_as(self, then: Then | None = None) -> None:
        if work := self._document.session:
            scan = work.analysis.path or Path(f"simulated-{work.analysis.sample}")
            stem = work.saved_to.with_suffix("") if work.saved_to else scan
            ask_where(
                self._window,
                "Save the analysis",
                stem,
                (saved.SUFFIX[1:],),
                lambda path: self._write(work, path, then),
            )

    def _write(self, work: Session, path: Path, then: Then | None) -> None:
        self._document.commit_typing.emit()
        analysis = work.snapshot

        def done(_: None) -> None:
            work.baseline, work.saved_to, work.save_failed = analysis, path, False
            self.saved.emit(f"Saved {path}")
            self._document.changed.emit()
            if not work.unsaved:
                self._forget(analysis)
            if then is not None:
                self.leave(then)  # which goes straight on, unless there was another edit meanwhile

        def failed(error: PulseMapError) -> None:
            work.save_failed = True
            self._document.refuse(error)

        self._document.acted.emit()
        self.worker.submit(lambda _progress: saved.save(analysis, path), done, failed)

    def leave(self, then: Then) -> None:
        """Goes on to `then` once the open work is safe or given up, and all earlier writing has ended."""
        self._document.commit_typing.emit()
        work = self._document.session
        if work is None or not work.unsaved:
            self._when_written(then)
        elif work.saved_to is not None and not work.save_failed and self.saves_unasked():
            self.save(then)
        else:
            buttons = QMessageBox.StandardButton
            answers: dict[QMessageBox.StandardButton, Then] = {
                buttons.Save: (lambda: self.save_as(then))
                if work.save_failed
                else (lambda: self.save(then)),
                buttons.Discard: lambda: self._discard(work, then),
            }
            ask(
                self._window,
                "Unsaved edits",
                f"Save your edits of {work.pipeline.scan.name}?",
                answers,
            )

    def _discard(self, work: Session, then: Then) -> None:
        self._forget(work.analysis)
        self.discarded.emit()
        self._when_written(then)

    def _when_written(self, then: Then) -> None:
        if self.worker.busy:
            self.worker.submit(lambda _progress: None, lambda _: then(), self._document.refuse)
        else:
            then()
