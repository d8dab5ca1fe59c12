"""The export commands: ask where, then write in the background."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from pulsemap.analysis.result import Result
from pulsemap.export import tables
from pulsemap.export.charts.views import VIEWS
from pulsemap.export.document import write_document
from pulsemap.export.plot_data import View
from pulsemap.gui.commands import bind
from pulsemap.gui.document import Document
from pulsemap.gui.file_dialogs import FIGURE, ask_where
from pulsemap.gui.worker import Worker
from pulsemap.progress import Progress


class Export(NamedTuple):
    label: str
    suffixes: tuple[str, ...]
    possible: Callable[[Result], bool]
    write: Callable[[Result, Path, View], None]


def _figure(plot: str, possible: Callable[[Result], bool]) -> Export:
    """The plot "view" is the one in front."""

    def write(result: Result, path: Path, view: View) -> None:
        from pulsemap.export.figures import write_figure  # matplotlib's drawing modules would slow the start

        write_figure(result, str(view.front) if plot == "view" else plot, path, view)

    return Export(plot, FIGURE, possible, write)


def _view_table(result: Result, path: Path, view: View) -> None:
    tables.write_charts_csv(result, path, VIEWS[str(view.front)].charts(result, view))


def _has_trace(result: Result) -> bool:
    return result.vessel.trace is not None


def _has_map(result: Result) -> bool:
    return result.wave_map is not None


EXPORTS = {
    "export_results": Export("results", ("csv",), bool, lambda result, path, _: tables.write_results_csv(result, path)),
    "export_map": Export(
        "map", ("csv",), _has_map, lambda result, path, view: tables.write_map_csv(result, path, view.quantity)
    ),
    "export_walls": Export(
        "walls",
        ("csv",),
        lambda result: result.motion is not None,
        lambda result, path, _: tables.write_walls_csv(result, path),
    ),
    "export_waveform": Export(
        "waveform", ("csv",), _has_trace, lambda result, path, _: tables.write_waveform_csv(result, path)
    ),
    "export_stiffness": Export(
        "stiffness", ("csv",), _has_trace, lambda result, path, _: tables.write_stiffness_csv(result, path)
    ),
    "export_view": Export("view", ("csv",), bool, _view_table),
    "figure_view": _figure("view", bool),
    "export_document": Export("result", ("json",), bool, lambda result, path, _: write_document(result, path)),
    "figure_cine": _figure("cine", lambda result: result.scan.kind != "map"),
    "figure_map": _figure("map", _has_map),
    "figure_waveform": _figure("waveform", _has_map),
    "figure_beats": _figure("beats", _has_trace),
}


class Exporter(QObject):
    """Only a result that is up to date can be exported, and one export waits for another."""

    exported = Signal(str)

    def __init__(self, window: QWidget, document: Document, actions: dict[str, QAction]) -> None:
        super().__init__(window)
        self._window, self._document, self._actions = window, document, actions
        self._folder: Path | None = None
        self.worker = Worker("export", self)
        bind(actions, **{name: partial(self._ask, export) for name, export in EXPORTS.items()})
        document.changed.connect(self._refresh)
        document.view_changed.connect(self._refresh)
        self.worker.busy_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        result = None if self.worker.busy else self._document.current
        for name, export in EXPORTS.items():
            has_subject = export.label != "view" or self._document.view.front is not None
            self._actions[name].setEnabled(result is not None and has_subject and export.possible(result))

    def _ask(self, export: Export) -> None:
        result, view = self._document.current, self._document.view
        assert result is not None
        source, label = result.scan.path, view.front if export.label == "view" else export.label
        folder = self._folder or (source.parent if source else Path())
        stem = folder / f"{source.stem if source else 'simulated'}-{label}"
        ask_where(
            self._window,
            f"Export the {export.label}",
            stem,
            export.suffixes,
            partial(self._write, export, result, view),
        )

    def _write(self, export: Export, result: Result, view: View, path: Path) -> None:
        def work(progress: Progress) -> None:
            progress(f"Exporting the {export.label}", 0.0)
            export.write(result, path, view)

        self._folder = path.parent
        self._document.acted.emit()
        self.worker.submit(work, lambda _: self.exported.emit(f"Wrote {path}"), self._document.refuse)
