"""The open scan with its edits, and the result that follows them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from pulsemap.analysis.history import History
from pulsemap.analysis.result import Result
from pulsemap.analysis.resuming import Resumed
from pulsemap.analysis.settings import Settings
from pulsemap.core.errors import PulseMapError, ScanError, SettingsError
from pulsemap.core.progress import Progress
from pulsemap.core.scale import ADULT
from pulsemap.formats.tables.reader import read_signals
from pulsemap.gui.model.repaint_queue import RepaintQueue
from pulsemap.gui.model.session import Analysed, Session
from pulsemap.gui.model.warmup import warm_up
from pulsemap.gui.model.worker import Worker
from pulsemap.presentation.view import View
from pulsemap.scan.scan import Scan
from pulsemap.walls.finding import snap_wall
from pulsemap.walls.wall import Side, Wall

STAGGER = 250  # ms


class Document(QObject):
    """Every edit, undo and redo goes through here, and every view redraws from its signals."""

    scan_changed = Signal()
    changed = Signal()  # the settings, the result, or whether the result is up to date
    changed_too = Signal()  # the same for lesser plots, but later during playback and analysis
    view_changed = Signal()
    glided = Signal()  # playback has moved on by a frame, of which only the cine need know at once
    failed = Signal(str)
    remarked = Signal(str)
    commit_typing = (
        Signal()
    )  # the work is about to be saved or left, so a half-typed value must be taken now
    acted = Signal()  # the user started something, so an earlier failure is old news

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.session: Session | None = None
        self.playing = False
        self._replaced: Session | None = None  # kept until its successor proves readable
        self.workers = [Worker(name, self) for name in ("open", "analyse", "snap", "signals")]
        self.opener, self.analyser, self.snapper, self._signal_reader = self.workers
        self.analyser.busy_changed.connect(self.changed)
        self._warmer = Worker("warm-up", self)
        self._later = QTimer(self, singleShot=True, interval=STAGGER)
        self._later.timeout.connect(self.changed_too)
        self.changed.connect(self._stagger)
        self._turns = RepaintQueue(self)

    def in_turn(self, refresh: Callable[[], None]) -> Callable[[], None]:
        """A slot for a lesser plot, which during playback is not repainted together with any other."""
        return lambda: self._turns.ask(refresh) if self.playing else refresh()

    def _stagger(self) -> None:
        if self.result and (self.playing or self.analyser.busy):
            self._later.start()
        else:
            self._later.stop()
            self.changed_too.emit()

    def warm_up(self) -> None:
        """Uses the time in which a file is being chosen."""
        self._warmer.submit(warm_up, lambda _: None, lambda _error: None)

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in (*self.workers, self._warmer))

    @property
    def scan(self) -> Scan | None:
        return self.session.pipeline.scan if self.session else None

    @property
    def settings(self) -> Settings:
        return self.session.history.settings if self.session else Settings()

    @property
    def view(self) -> View:
        return self.session.view if self.session else View()

    @property
    def analysed(self) -> Analysed | None:
        return self.session.analysed if self.session else None

    @property
    def result(self) -> Result | None:
        """The last result, which may be out of date."""
        return None if self.analysed is None else self.analysed.result

    @property
    def partial_result(self) -> Result | None:
        """The result, only if it belongs to the present settings. It may have nothing but its headline yet."""
        return self.result if self.result and self.result.settings == self.settings else None

    @property
    def complete_result(self) -> Result | None:
        """The same, once it is complete."""
        return self.partial_result if self.partial_result and self.partial_result.complete else None

    def open(
        self, resume: Callable[[Progress], Resumed], failed: Callable[[PulseMapError], None]
    ) -> None:
        """What is open stays so until the new scan has been read."""

        def load(progress: Progress) -> tuple[Session, str | None]:
            progress("Opening the scan", 0.0)
            resumed = resume(progress)
            return Session.of(resumed), resumed.remark

        def adopt(loaded: tuple[Session, str | None]) -> None:
            self._replaced = self._replaced or self.session
            self._switch_to(loaded[0])
            if loaded[1]:
                self.remarked.emit(loaded[1])

        self.acted.emit()
        self._warmer.cancel()
        self.opener.submit(load, adopt, failed)

    def _switch_to(self, work: Session | None) -> None:
        self.session = work
        self._signal_reader.cancel()  # they were meant for the scan that is going
        self.scan_changed.emit()
        self.analyse()

    def look(self, **changes: Any) -> None:
        if self.session and (view := replace(self.view, **changes)) != self.view:
            self.session.view = view
            self.view_changed.emit()

    def glide(self, frame: int) -> None:
        """Whoever calls this emits `view_changed` now and then, and at the end."""
        if self.session:
            self.session.view = replace(self.view, frame=frame)
            self.glided.emit()

    @property
    def applied(self) -> Settings:
        """The settings, with each automatic one as it stands for the latest result's heart and lumen."""
        return self.settings.at_scale(ADULT if self.result is None else self.result.scale)

    def edit(self, label: str, **changes: Any) -> None:
        """One undo step, which `label` names."""
        if self.session is None:
            return
        self.acted.emit()
        try:
            settings = replace(self.settings, **changes)
        except SettingsError as error:
            self.refuse(error)
            return
        if settings != self.settings:
            self.session.history.push(label, settings)
        self.analyse()

    def toggle_beat(self, number: int) -> None:
        """Excludes a beat of the last result, or takes it back in."""
        if self.result is None or not 0 <= number < len(self.result.beats):
            return
        beat = self.result.beats[number]
        if beat.included or self.result.settings.excludes(beat):
            verb = "include" if self.settings.excludes(beat) else "exclude"
            self.edit(f"{verb} beat {number + 1}", **self.settings.toggling(beat))
        else:
            self.refuse(
                SettingsError(
                    f"Beat {number + 1} is outside the time window: widen the window to take it in."
                )
            )

    def note(self, **changes: Any) -> None:
        """Changes the record, which is no undo step and needs no analysis."""
        if work := self.session:
            work.analysis = replace(work.analysis, record=replace(work.analysis.record, **changes))
            self.changed.emit()

    def refuse(self, error: PulseMapError) -> None:
        """Says why a gesture was not taken, and puts the views back as they were before it."""
        self.failed.emit(str(error))
        self.changed.emit()

    def undo(self) -> None:
        self._travel(History.undo)

    def redo(self) -> None:
        self._travel(History.redo)

    def _travel(self, move: Callable[[History], None]) -> None:
        if self.session:
            self.acted.emit()
            move(self.session.history)
            self.analyse()

    def snap_walls(self, walls: dict[Side, Wall]) -> None:
        """All `walls` are on one frame."""
        scan = self.scan
        assert scan is not None

        def work(progress: Progress) -> dict[str, Wall]:
            progress("Snapping to the edge", 0.0)
            return {side: snap_wall(scan, wall, side) for side, wall in walls.items()}

        self.snapper.submit(work, lambda snapped: self.edit("snap to edge", **snapped), self.refuse)

    def add_signals(self, path: Path) -> None:
        self.acted.emit()
        self._signal_reader.submit(
            lambda _progress: read_signals(path),
            lambda table: self.edit("add signals", signals=table),
            self.refuse,
        )

    def analyse(self) -> None:
        """Brings the result up to date."""
        self.snapper.cancel()  # it started from walls that may be gone
        work, settings = self.session, self.settings
        if work is None or self.complete_result:
            self.analyser.cancel()
            return

        def run(progress: Progress) -> Analysed:
            def early(result: Result) -> None:
                self.analyser.meanwhile(partial(done, work.presented(result)))

            return work.presented(work.pipeline.run(settings, progress, early))

        def done(analysed: Analysed) -> None:
            if work.analysed is None and not analysed.result.timed:
                self.look(whole_scan=True)
            work.analysed, self._replaced = analysed, None
            if not analysed.result.complete:
                self.changed.emit()

        self.analyser.submit(run, done, self._analysis_failed)

    def _analysis_failed(self, error: PulseMapError) -> None:
        assert self.session is not None
        history = self.session.history
        if isinstance(error, SettingsError) and history.undo_label:
            history.retract()
            self.analyse()
        elif isinstance(error, SettingsError) and history.settings != Settings():
            self.session.history = History(
                Settings()
            )  # what the command line asked for does not fit this scan
            self.analyse()
        elif isinstance(error, ScanError) and self.session.analysed is None:
            replaced, self._replaced = self._replaced, None
            self._switch_to(replaced)
        self.failed.emit(str(error))

    def cancel(self) -> None:
        for worker in self.workers:
            worker.cancel()

    def close(self) -> None:
        for worker in (*self.workers, self._warmer):
            worker.close()
        for work in (self.session, self._replaced):
            if work is not None:
                work.pipeline.scan.close()
