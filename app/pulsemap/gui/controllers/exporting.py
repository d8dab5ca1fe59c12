"""The export commands: ask where, then write in the background."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtGui import QAction, QGuiApplication
from PySide6.QtWidgets import QWidget

from pulsemap.analysis.result import Result
from pulsemap.core.progress import Progress
from pulsemap.export import result_tables, tables
from pulsemap.export.callipers import write_callipers_csv
from pulsemap.export.document import write_document
from pulsemap.export.matlab import write_hdf5
from pulsemap.gui.controllers.figures import Figures
from pulsemap.gui.dialogs.file_dialogs import ask_where_to_save
from pulsemap.gui.model.document import Document
from pulsemap.gui.model.worker import Worker
from pulsemap.gui.widgets.commands import bind
from pulsemap.presentation.charts.views import VIEWS
from pulsemap.presentation.panels import PLOT_NAMES, PanelSource, has_plot
from pulsemap.presentation.sheet import for_clipboard
from pulsemap.presentation.view import View

Write = Callable[[Result, Path, View, Progress], None]
Possible = Callable[[Result], object]


class Export(NamedTuple):
    """One export command.

    Attributes
    ----------
    label : str
        What is exported, for the file's name and the progress bar. "view" stands for the one in
        front.
    suffix : str
        Of the file, without a dot.
    possible : Possible
        Takes a result, and returns something true if it has what this export needs.
    write : Write
        Takes the result, the path, the view and a progress callback. Runs on a worker.
    """

    label: str
    suffix: str
    possible: Possible
    write: Write


def _plainly(write: Callable[[Result, Path], None]) -> Write:
    return lambda result, path, _view, _progress: write(result, path)


def _report(result: Result, path: Path, view: View, _progress: Progress) -> None:
    # Imported here, as matplotlib's drawing modules would slow the start.
    from pulsemap.export.report import write_report_for_view

    write_report_for_view(result, path, view)


def _movie(result: Result, path: Path, view: View, progress: Progress) -> None:
    from pulsemap.export.movie import write_movie  # the video codecs would slow the start

    write_movie(result, path, view, progress)


def _view_table(result: Result, path: Path, view: View, progress: Progress) -> None:
    tables.write_charts_csv(result, path, VIEWS[str(view.front)].charts(result, view, progress))


def _always(result: Result) -> object:
    return True


def _has_map(result: Result) -> object:
    return result.wave_map


def _has_trace(result: Result) -> object:
    return result.vessel.trace


EXPORTS = {
    "export_report": Export("report", "pdf", _always, _report),
    "export_results": Export("results", "csv", _always, _plainly(result_tables.write_results_csv)),
    "export_stiffness": Export(
        "stiffness", "csv", _has_trace, _plainly(result_tables.write_stiffness_csv)
    ),
    "export_waveform": Export("waveform", "csv", _has_trace, _plainly(tables.write_waveform_csv)),
    "export_map": Export(
        "map",
        "csv",
        _has_map,
        lambda result, path, view, _: tables.write_map_csv(result, path, view.quantity),
    ),
    "export_walls": Export(
        "walls", "csv", lambda result: result.motion, _plainly(tables.write_walls_csv)
    ),
    "export_callipers": Export(
        "callipers", "csv", lambda result: result.record.callipers, _plainly(write_callipers_csv)
    ),
    "export_view": Export("view", "csv", _always, _view_table),
    "export_document": Export("result", "json", _always, _plainly(write_document)),
    "export_hdf5": Export("everything", "h5", _always, _plainly(write_hdf5)),
    "export_movie": Export(
        "cine", "mp4", lambda result: result.scan.kind != "map" and result.scan.frames > 1, _movie
    ),
}
FIGURES: dict[str, Possible] = {
    **{plot: partial(has_plot, plot=plot) for plot in PLOT_NAMES},
    "view": _always,
    "panels": _always,
}


class Exporter(QObject):
    """Connects the export commands, and enables those that are possible.

    Only a result that is up to date can be exported, so each command first takes what is being
    typed and waits for its result. Files are written in the order in which they were asked for.

    Parameters
    ----------
    window : QWidget
        The parent of its dialogs.
    document : Document
    actions : dict[str, QAction]
        The window's commands.
    preferences : QSettings
        Where the choices for figures are kept between runs.

    Attributes
    ----------
    exported : Signal(str)
        An export has ended. Carries a message for the status bar.
    reported : Signal(Analysis)
        A report has been written. Carries the analysis that it is of.
    """

    exported = Signal(str)
    reported = Signal(object)

    def __init__(
        self,
        window: QWidget,
        document: Document,
        actions: dict[str, QAction],
        preferences: QSettings,
    ) -> None:
        super().__init__(window)
        self._window = window
        self._document = document
        self._actions = actions
        self._folder: Path | None = None
        self.worker = Worker("export", self, every=True)
        self.figures = Figures(window, document, preferences, self.worker, self._done)
        handlers: dict[str, Callable[[], None]] = {
            **{name: partial(self._ask, export) for name, export in EXPORTS.items()},
            **{f"figure_{plot}": partial(self._ask_figure, plot) for plot in FIGURES},
            "copy_results": self._copy_results,
        }
        for name, handler in handlers.items():
            export = partial(self._if_still_possible, name, handler)
            bind(actions, **{name: partial(document.after_result, export)})
        for signal in (document.changed, document.view_changed):
            signal.connect(self._refresh)
        for worker in document.workers:
            worker.busy_changed.connect(self._refresh)
        self._refresh()

    def close(self) -> None:
        """Close the figure dialog, and wait for the files that are being written."""
        self.figures.close()
        self.worker.close(finish=True)

    def _if_still_possible(self, name: str, handler: Callable[[], None]) -> None:
        if self._document.complete_result and self._possible()[name]:
            handler()
        else:
            self._document.remarked.emit("Nothing was exported: there is no such result now.")

    def _possible(self) -> dict[str, bool]:
        """Which commands are possible. While the result is still to come, any may be."""
        document = self._document
        result = None if document.editing else document.complete_result
        if result and document.session:
            result = replace(result, record=document.session.analysis.record)
        tests = {name: export.possible for name, export in EXPORTS.items()}
        tests["copy_results"] = _always
        tests |= {f"figure_{plot}": test for plot, test in FIGURES.items()}
        possible = {}
        for name, test in tests.items():
            has_subject = document.view.front if name.endswith("_view") else document.session
            possible[name] = bool(has_subject) and (result is None or bool(test(result)))
        return possible

    def _refresh(self) -> None:
        for name, possible in self._possible().items():
            self._actions[name].setEnabled(possible)

    def _prepare(self, label: str) -> tuple[Result, View, Path]:
        """The result with the user's record, how it is being looked at, and a name to offer."""
        session = self._document.session
        view = self._document.view
        result = self._document.complete_result
        assert session is not None
        assert result is not None
        source = session.analysis.path
        scan_name = source.stem if source else "simulated"
        content = view.front if label == "view" else label
        folder = self._folder or (source.parent if source else Path())
        self._document.acted.emit()
        stem = folder / f"{scan_name}-{content}"
        return replace(result, record=session.analysis.record), view, stem

    def _done(self, path: Path | None) -> None:
        self._folder = path.parent if path else self._folder
        self.exported.emit(f"Wrote {path}" if path else "Copied to the clipboard")

    def _submit(self, label: str, write: Callable[[Path, Progress], None], path: Path) -> None:
        session = self._document.session
        analysis = session.snapshot if session else None

        def work(progress: Progress) -> None:
            progress(f"Exporting the {label}", 0.0)
            write(path, progress)

        def done(_: None) -> None:
            self._done(path)
            if label == "report":
                self.reported.emit(analysis)

        self.worker.submit(work, done, self._document.refuse)

    def _ask(self, export: Export) -> None:
        result, view, stem = self._prepare(export.label)
        chosen = partial(
            self._submit,
            export.label,
            lambda path, progress: export.write(result, path, view, progress),
        )
        ask_where_to_save(self._window, "Export", stem, (export.suffix,), chosen)

    def _ask_figure(self, plot: str) -> None:
        result, view, stem = self._prepare(plot)
        chosen = {"view": view.front, "panels": None}.get(plot, plot)
        self.figures.ask(PanelSource(result, view), chosen, stem)

    def _copy_results(self) -> None:
        result, _view, _stem = self._prepare("results")
        rows = [row for row in result_tables.result_rows(result) if row["beat"] == "pooled"]
        header = list(rows[0])
        cells = [list(row.values()) for row in rows]
        QGuiApplication.clipboard().setText(for_clipboard([header, *cells]))
        self._done(None)
