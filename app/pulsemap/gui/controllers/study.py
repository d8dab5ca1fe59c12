"""A folder of scans under review. The open one is live, and the others are analysed in the background."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from pulsemap.analysis.opening import Overrides
from pulsemap.analysis.record import Review
from pulsemap.analysis.resuming import Source
from pulsemap.core.errors import PulseMapError
from pulsemap.core.progress import Progress
from pulsemap.export.document import Json, record_document
from pulsemap.gui.controllers.opening import Opener
from pulsemap.gui.controllers.saving import Saver
from pulsemap.gui.model.document import Document
from pulsemap.gui.model.worker import Worker
from pulsemap.study.batch import Job, Outcome, run_one
from pulsemap.study.folder import Member, members, share_settings


@dataclass(eq=False)
class Entry:
    member: Member
    document: Json | None = None
    error: str | None = None
    missing: tuple[str, ...] = ()  # the facts whose lack is the error

    @property
    def waiting(self) -> bool:
        return self.document is None and self.error is None


class Study(QObject):
    changed = Signal()

    def __init__(self, parent: QObject, document: Document, opener: Opener, saver: Saver) -> None:
        super().__init__(parent)
        self._document, self._opener, self._saver = document, opener, saver
        self.folder: Path | None = None
        self.entries: list[Entry] = []
        self.cursor = 0  # the entry chosen last, which may have failed to open
        self.worker = Worker("study", self)
        self._running: Entry | None = None
        self._shown: tuple[object, object] = (None, None)
        self._given_up: Entry | None = None
        saver.saves_unasked = lambda: self.current is not None
        saver.discarded.connect(self._discarded)
        document.changed.connect(self._follow)

    @property
    def current(self) -> Entry | None:
        """The entry of the open scan."""
        path = self._document.session and self._document.session.analysis.path
        return next((entry for entry in self.entries if entry.member.path == path), None)

    def open(self, folder: Path) -> None:
        def listed(found: list[Member]) -> None:
            self.close()
            self.folder, self.entries = folder.absolute(), [Entry(member) for member in found]
            self._take_in_open_scan()
            self._follow()
            self.go_to(self.entries.index(self.current) if self.current else 0)

        self._document.acted.emit()
        self._document.opener.submit(
            lambda _progress: members(folder), listed, self._document.refuse
        )

    def _take_in_open_scan(self) -> None:
        """Opened by itself, it has not been given its folder's name as its subject, and would be grouped apart."""
        work, entry = self._document.session, self.current
        if (
            work
            and entry
            and entry.member.subject
            and not work.analysis.record.subject
            and not work.analysis.sha256
        ):
            work.baseline = replace(
                work.baseline, record=replace(work.baseline.record, subject=entry.member.subject)
            )
            self._document.note(subject=entry.member.subject)

    def close(self) -> None:
        self.worker.cancel()
        self.folder, self.entries, self._running, self._shown = None, [], None, (None, None)
        self.changed.emit()

    def go_to(self, index: int) -> None:
        if 0 <= index < len(self.entries):
            self.cursor, entry = index, self.entries[index]
            if entry is not self.current:
                self._opener.open(Source(path=entry.member.path, subject=entry.member.subject))
            self.changed.emit()

    def step(self, by: int) -> None:
        self.go_to(self.cursor + by)

    def review(self, review: Review) -> None:
        """Marks the open scan, saves it and goes on. Giving the same mark again takes it back."""
        work, entry = self._document.session, self.current
        if work is not None:
            again = work.analysis.record.review == review
            self._document.note(review=None if again else review)
            if entry is not None:
                following = self.entries.index(entry) + (not again)
                self._saver.leave(partial(self.go_to, following))

    def share(self) -> None:
        """Saves the open scan's choices of method with every other scan, each of which keeps its own walls."""
        settings, others = (
            self._document.settings,
            [entry for entry in self.entries if entry is not self.current],
        )
        description = (
            self._document.session.analysis.calibration if self._document.session else None
        )

        def work(progress: Progress) -> list[str]:
            problems = []
            for number, entry in enumerate(others):
                progress("Applying the settings", number / len(others))
                try:
                    share_settings(entry.member, settings, description)
                except PulseMapError as error:
                    problems.append(str(error))
            return problems

        def done(problems: list[str]) -> None:
            self.worker.cancel()
            for entry in others:
                entry.document = entry.error = None
            self._advance()
            if problems:
                self._document.failed.emit(
                    f"{len(problems)} of {len(others)} scans kept their settings. {problems[0]}"
                )

        self._document.acted.emit()
        self._saver.worker.submit(work, done, self._document.refuse)

    def _discarded(self) -> None:
        self._given_up = self.current

    def _follow(self) -> None:
        """Shows the open scan's present result in its entry, and nothing there while that is out of date."""
        work, entry = self._document.session, self.current
        if self._given_up is not None and self._given_up is not entry:
            self._given_up.document, self._given_up = None, None
        analysed = self._document.analysed if self._document.complete_result else None
        shown = (entry, analysed and analysed.result), work and work.analysis.record
        if shown == self._shown:
            return
        self._shown = shown
        if work is not None and entry is not None:
            entry.error = None
            entry.document = analysed and (analysed.document or {}) | {
                "record": record_document(work.analysis.record)
            }
        self._advance()

    def _advance(self) -> None:
        self.changed.emit()
        if self.worker.busy and self._running is not self.current:
            return
        self.worker.cancel()  # the window has taken that scan over, and may be about to change it
        self._running = entry = next(
            (each for each in self.entries if each.waiting and each is not self.current), None
        )
        if entry is None:
            return

        def done(outcome: Outcome) -> None:
            entry.document, entry.error, entry.missing = (
                outcome.document,
                outcome.error,
                outcome.missing,
            )
            self._advance()

        job = Job(entry.member, Overrides(), None)
        self.worker.submit(
            partial(run_one, job), done, lambda error: done(Outcome(error=str(error)))
        )
