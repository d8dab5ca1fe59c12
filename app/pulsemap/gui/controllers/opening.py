"""Getting work into the window: scans with their saved or recovered analyses, samples, and calibration."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Qt, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from pulsemap.analysis.opening import Overrides, open_with
from pulsemap.analysis.resuming import Resumed, Source, Unsettled, resume
from pulsemap.analysis.saved import Analysis
from pulsemap.core.errors import PulseMapError, ScanChanged, ScanMissing, StaticTable
from pulsemap.core.progress import Progress
from pulsemap.formats.calibration import Calibration
from pulsemap.gui.controllers.saving import Saver
from pulsemap.gui.dialogs.file_dialogs import ask_folder, ask_which
from pulsemap.gui.dialogs.import_dialog import ImportDialog
from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.basic import ask
from pulsemap.study.folder import SUFFIXES

TABLES = "*.csv *.tsv *.txt *.dat *.xlsx"
SCANS = " ".join(f"*{suffix}" for suffix in (*SUFFIXES, ".txt", ".dat", ".xlsx"))
MOST_RECENT = 8


class Opener(QObject):
    recent_changed = Signal()
    static_chosen = Signal(object)  # with the path of a static test's table
    folder_chosen = Signal(object)

    def __init__(
        self, window: QWidget, document: Document, saver: Saver, preferences: QSettings
    ) -> None:
        super().__init__(window)
        self._window, self._document, self._saver, self._preferences = (
            window,
            document,
            saver,
            preferences,
        )
        document.scan_changed.connect(self._remember)

    @property
    def recent(self) -> list[Path]:
        stored = self._preferences.value("recent", [], list)
        return [Path(name) for name in stored] if isinstance(stored, list) else []

    @property
    def folder(self) -> str:
        return str(self.recent[0].parent) if self.recent else ""

    def _remember(self) -> None:
        if path := self._document.scan and self._document.scan.path:
            paths = [path, *(other for other in self.recent if other != path)]
            self._preferences.setValue("recent", [str(each) for each in paths[:MOST_RECENT]])
            self.recent_changed.emit()

    def choose_file(self) -> None:
        ask_which(
            self._window,
            "Open",
            self.folder,
            f"Scans and saved analyses ({SCANS} *.pulsemap)",
            self.open_file,
        )

    def choose_folder(self) -> None:
        ask_folder(self._window, "Open a folder of scans", self.folder, self.folder_chosen.emit)

    def choose_pictures(self) -> None:
        ask_folder(
            self._window,
            "Open a folder of numbered pictures",
            self.folder,
            lambda path: self.open(Source(path=path)),
        )

    def choose_signals(self) -> None:
        title = "Add ECG, heart sounds or pressure"
        ask_which(
            self._window, title, self.folder, f"Tables ({TABLES})", self._document.add_signals
        )

    def choose_static(self) -> None:
        title = "Open a table of pressures and diameters"
        ask_which(self._window, title, self.folder, f"Tables ({TABLES})", self.static_chosen.emit)

    def open_sample(self, name: str, overrides: Overrides | None = None) -> None:
        self.open(Source(sample=name, overrides=overrides or Overrides()))

    def open_file(self, path: Path, overrides: Overrides | None = None) -> None:
        if path.is_dir():
            self.folder_chosen.emit(path)
        else:
            self.open(Source(path=path, overrides=overrides or Overrides()))

    def start(self, path: Path | None, sample: str | None, overrides: Overrides) -> None:
        """Unless a file is asked for, work that a crash left unsaved comes first."""
        if path is not None:
            self.open_file(path, overrides)
            return

        def found(source: Source | None) -> None:
            if source is not None:
                self.open(source)
            elif sample is not None:
                self.open_sample(sample, overrides)

        def look(progress: Progress) -> Source | None:
            latest = self._saver.recovery.latest()
            return None if latest is None else Source(path=latest.path, sample=latest.sample)

        self._document.opener.submit(look, found, self._document.refuse)

    def open(self, source: Source) -> None:
        self._saver.leave(partial(self._load, source))

    def _load(self, source: Source) -> None:
        def calibrated(calibration: Calibration) -> None:
            self._load(
                replace(
                    source, overrides=replace(source.overrides, calibration=calibration), typed=True
                )
            )

        def failed(error: PulseMapError) -> None:
            path = source.path
            if isinstance(error, Unsettled):
                self._ask(error.analysis, calibrated)
            elif isinstance(error, StaticTable):
                self.static_chosen.emit(path)
            elif path is not None and isinstance(error, ScanMissing):
                self._document.refuse(error)
                title, filters = f"Where is the scan of {path.name}?", f"Scans ({SCANS})"
                ask_which(
                    self._window,
                    title,
                    str(path.parent),
                    filters,
                    lambda scan: self._load(replace(source, scan=scan)),
                )
            elif isinstance(error, ScanChanged):
                self._document.refuse(error)
                question = "The scan has changed since the analysis was saved. Apply the analysis to it all the same?"
                trust = partial(self._load, replace(source, trusting=True))
                ask(
                    self._window,
                    "Changed scan",
                    question,
                    {QMessageBox.StandardButton.Apply: trust},
                )
            else:
                self._document.refuse(error)

        self._document.open(partial(resume, source, self._saver.recovery), failed)

    def recalibrate(self) -> None:
        """Reads the file again as the user describes it. What was drawn stays on the same pixels and frames."""
        work = self._document.session
        assert work is not None

        def calibrated(calibration: Calibration) -> None:
            def reopen(progress: Progress) -> Resumed:
                opened = open_with(snapshot, Overrides(calibration), True, progress)
                return Resumed(*opened, work.baseline, work.saved_to)

            snapshot = work.snapshot
            self._document.open(reopen, self._document.refuse)

        self._ask(work.analysis, calibrated)

    def _ask(self, analysis: Analysis, given: Callable[[Calibration], None]) -> None:
        assert analysis.path is not None
        dialog = ImportDialog(analysis.path, analysis.calibration, given, self._window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.open()
