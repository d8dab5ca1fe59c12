"""Getting a scan into the window: dialog, recent files, samples and calibration."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Qt, Signal
from PySide6.QtWidgets import QWidget

from pulsemap.analysis.settings import Settings
from pulsemap.errors import CalibrationNeeded, PulseMapError, StaticTable
from pulsemap.formats.calibration import Calibration
from pulsemap.formats.readers import open_scan
from pulsemap.gui.calibration_dialog import CalibrationDialog
from pulsemap.gui.document import Document
from pulsemap.gui.file_dialogs import ask_which
from pulsemap.scan.scan import Scan
from pulsemap.simulate.samples import sample_scan

TABLES = "*.csv *.tsv *.txt *.dat"
SCANS = f"*.h5 *.hdf5 *.mov *.mp4 *.avi *.png *.jpg *.jpeg *.tif *.tiff *.bmp {TABLES}"
MOST_RECENT = 8


class Opener(QObject):
    recent_changed = Signal()
    static_chosen = Signal(object)  # with the path of a static test's table

    def __init__(self, window: QWidget, document: Document, preferences: QSettings) -> None:
        super().__init__(window)
        self._window, self._document, self._preferences = window, document, preferences
        document.scan_changed.connect(self._remember)

    @property
    def recent(self) -> list[Path]:
        stored = self._preferences.value("recent", [], list)
        return [Path(name) for name in stored] if isinstance(stored, list) else []

    def _remember(self) -> None:
        if path := self._document.scan and self._document.scan.path:
            paths = [path, *(other for other in self.recent if other != path)]
            self._preferences.setValue("recent", [str(each) for each in paths[:MOST_RECENT]])
            self.recent_changed.emit()

    def _choose(self, title: str, filters: str, chosen: Callable[[Path], None]) -> None:
        ask_which(self._window, title, str(self.recent[0].parent) if self.recent else "", filters, chosen)

    def choose_file(self) -> None:
        self._choose("Open a scan", f"Scans, videos, pictures and tables ({SCANS})", self.open_file)

    def choose_signals(self) -> None:
        self._choose("Add ECG, heart sounds or pressure", f"Tables ({TABLES})", self._document.add_signals)

    def choose_static(self) -> None:
        self._choose("Open a table of pressures and diameters", f"Tables ({TABLES})", self.static_chosen.emit)

    def open_sample(self, name: str, settings: Settings | None = None) -> None:
        self._document.open(partial(sample_scan, name), lambda _scan: settings or Settings(), self._document.refuse)

    def open_file(self, path: Path, calibration: Calibration | None = None, settings: Settings | None = None) -> None:
        self._open(path, lambda _scan: settings or Settings(), calibration or Calibration())

    def _open(
        self,
        path: Path,
        settings: Callable[[Scan], Settings],
        calibration: Calibration,
        known: Calibration | None = None,
    ) -> None:
        """If the file needs more than `calibration`, asks for it, starting from what is `known`."""

        def failed(error: PulseMapError) -> None:
            if isinstance(error, CalibrationNeeded):
                self._ask(path, settings, error, known or calibration)
            elif isinstance(error, StaticTable):
                self.static_chosen.emit(path)
            else:
                self._document.refuse(error)

        read = partial(open_scan, path, frame_rate=calibration.frame_rate, pixel_size=calibration.pixel_size)
        self._document.open(read, settings, failed)

    def recalibrate(self) -> None:
        """Reads the file again at another scale or frame rate. What was drawn stays on the same pixels and frames."""
        scan = self._document.scan
        assert scan is not None
        assert scan.path is not None
        known, carried = (
            Calibration(scan.frame_rate, scan.pixel_size),
            partial(self._document.settings.carried_over, scan),
        )
        if scan.pixel_size is None:
            self._ask(scan.path, carried, CalibrationNeeded("Only the frame rate can be changed."), known)
        else:
            self._open(scan.path, carried, Calibration(), known)

    def _ask(
        self, path: Path, settings: Callable[[Scan], Settings], needed: CalibrationNeeded, known: Calibration
    ) -> None:
        dialog = CalibrationDialog(path.name, needed, known, self._window)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(lambda: self._open(path, settings, dialog.calibration()))
        dialog.open()
