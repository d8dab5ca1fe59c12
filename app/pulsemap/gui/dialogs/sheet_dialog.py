"""A dialog of a few controls, and the charts and table that follow from them."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from pulsemap.core.errors import PulseMapError
from pulsemap.core.progress import Progress
from pulsemap.export.csv_file import write_csv
from pulsemap.gui.dialogs.figure_dialog import FigureDialog
from pulsemap.gui.dialogs.file_dialogs import ask_where_to_save
from pulsemap.gui.model.document import Document
from pulsemap.gui.model.worker import Worker
from pulsemap.gui.widgets.basic import Banner, plain_label, row
from pulsemap.gui.widgets.chart_plot import ChartPlot
from pulsemap.gui.widgets.theme import current_theme
from pulsemap.presentation.cells import Cell
from pulsemap.presentation.sheet import Sheet, for_clipboard

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Control = QComboBox | QDoubleSpinBox
MOST_CHARTS = 3


class SheetDialog(QDialog):
    """Shows a `Sheet` of charts and a table, and makes it again when a control changes.

    Parameters
    ----------
    parent, document : QWidget, Document
    title : str
        Of the window.
    controls : Mapping[str, Control]
        By their labels.
    request : callable
        Reads the controls, and returns the work that makes the sheet in the background.
    stem : Path
        The path to offer for exports, without a suffix.
    source : Path | None
        A file that exports must not overwrite.

    Attributes
    ----------
    sheet : Sheet | None
        What is on show, or None while it is being made.
    maker, writer : Worker
        The threads that make the sheet and export it.
    """

    def __init__(
        self,
        parent: QWidget,
        document: Document,
        title: str,
        controls: Mapping[str, Control],
        request: Callable[[], Callable[[Progress], Sheet]],
        stem: Path,
        source: Path | None = None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.controls = controls
        self._request = request
        self._stem = stem
        self._source = source
        self.sheet: Sheet | None = None
        self.maker = Worker("sheet", self)
        self.writer = Worker("sheet-export", self, every=True)
        self.banner = Banner()
        self.remark = plain_label(quiet=True)
        self.plots = [ChartPlot(document) for _ in range(MOST_CHARTS)]
        self.table = QTableWidget()
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self._exports = []
        for text, pressed in (
            ("Copy table", self._copy),
            ("Export CSV…", self._ask_csv),
            ("Figure…", self._ask_figure),
        ):
            button = buttons.addButton(text, QDialogButtonBox.ButtonRole.ActionRole)
            self._exports.append(button)
            button.clicked.connect(pressed)
        for each in (*self._exports, buttons.button(QDialogButtonBox.StandardButton.Close)):
            each.setAutoDefault(False)  # Enter in a box must not press one
        charts = QHBoxLayout()
        column = QVBoxLayout(self)
        for plot in self.plots:
            plot.set_theme(current_theme())
            plot.hide()
            charts.addWidget(plot)
        labelled: list[QWidget] = []
        for label, control in controls.items():
            labelled += [plain_label(label, wrap=False), control]
        column.addWidget(row(*labelled, None))
        column.addWidget(self.banner)
        charts.addStrut(1)  # so that it takes the spare room even when there is no chart
        column.addLayout(charts, 3)
        column.addWidget(self.table, 2)
        column.addWidget(self.remark)
        column.addWidget(buttons)
        self.resize(1040, 660)
        buttons.rejected.connect(self.reject)
        for label, control in controls.items():
            control.setAccessibleName(label)
            if isinstance(control, QComboBox):
                control.currentIndexChanged.connect(self.refresh)
            else:
                control.valueChanged.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        """Make the sheet again in the background, and fade the old one meanwhile."""
        self.sheet = None
        for widget in (self.table, *self._exports):
            widget.setEnabled(False)
        for plot in self.plots:
            plot.set_stale(True)
        self.remark.setText("Working…")
        self.maker.submit(
            self._request(), self._show, lambda error: self._show(Sheet((), (), (), str(error)))
        )

    def _show(self, sheet: Sheet) -> None:
        self.sheet = sheet
        for widget in (self.table, *self._exports):
            widget.setEnabled(bool(sheet.header))
        for number, plot in enumerate(self.plots):
            plot.setVisible(number < len(sheet.charts))
        for plot, chart in zip(self.plots, sheet.charts, strict=False):
            plot.show_chart(chart)
            plot.set_stale(False)
        self.remark.setText(sheet.remark)
        self.table.setColumnCount(len(sheet.header))
        self.table.setRowCount(len(sheet.rows))
        self.table.setHorizontalHeaderLabels(list(sheet.header))
        for number, cells in enumerate(sheet.rows):
            for column, cell in enumerate(cells):
                self.table.setItem(number, column, QTableWidgetItem(_text(cell)))
        self.table.resizeColumnsToContents()
        self.table.setMaximumHeight(
            (len(sheet.rows) + 2) * self.table.verticalHeader().defaultSectionSize()
        )

    def _failed(self, error: PulseMapError) -> None:
        self.banner.say(str(error))

    def _copy(self) -> None:
        if self.sheet:
            QGuiApplication.clipboard().setText(
                for_clipboard([self.sheet.header, *self.sheet.rows])
            )

    def _ask_csv(self) -> None:
        def write(sheet: Sheet, path: Path) -> None:
            work = partial(write_csv, path, self._source, sheet.header, sheet.rows)
            self.writer.submit(lambda _progress: work(), lambda _: self.banner.hide(), self._failed)

        if self.sheet:
            ask_where_to_save(
                self, "Export the table", self._stem, ("csv",), partial(write, self.sheet)
            )

    def _ask_figure(self) -> None:
        charts = self.sheet.charts if self.sheet else ()

        def draw(figure: "Figure") -> None:
            # Imported here, as matplotlib's drawing modules would slow the start.
            from pulsemap.export.figures import draw_charts

            draw_charts(charts, figure)

        FigureDialog(
            self,
            draw,
            len(charts),
            self._stem,
            self._source,
            self.writer,
            lambda _: self.banner.hide(),
            self._failed,
        ).open()

    def done(self, outcome: int) -> None:
        """Close, once any export has been written.

        Parameters
        ----------
        outcome : int
            Qt's dialog code.
        """
        self.maker.close()
        self.writer.close(finish=True)
        super().done(outcome)


def _text(cell: Cell) -> str:
    if cell is None:
        return ""
    return f"{cell:.4g}" if isinstance(cell, float) else str(cell)
