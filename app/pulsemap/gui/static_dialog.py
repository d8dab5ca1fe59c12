"""A phantom's static test: its table's points, their line, and the true speed that follows."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QHBoxLayout, QVBoxLayout, QWidget

from pulsemap.errors import PulseMapError
from pulsemap.export.charts.stiffness import static_chart
from pulsemap.export.stiffness import static_figures
from pulsemap.export.tables import write_static_csv
from pulsemap.formats.tables.reader import read_static
from pulsemap.gui.chart_plot import ChartPlot
from pulsemap.gui.document import Document
from pulsemap.gui.file_dialogs import FIGURE, ask_where
from pulsemap.gui.theme import Theme
from pulsemap.gui.widgets import Banner, number_box, plain_label
from pulsemap.gui.worker import Worker
from pulsemap.stiffness.static import DENSITIES, WATER_DENSITY, StaticTest, fit_static


class StaticDialog(QDialog):
    def __init__(self, path: Path, document: Document, theme: Theme, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Static test")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._path = path
        self.test: StaticTest | None = None
        self.fitter, self.writer = Worker("static", self), Worker("static-export", self)
        self.plot, self.banner = ChartPlot(document), Banner()
        self.plot.set_theme(theme)
        self.density = number_box(*DENSITIES, 10, 0, "kg/m³", "Of the fluid: 1000 for water, 1060 for blood.")
        self.density.setValue(WATER_DENSITY)
        self._form = QFormLayout()
        self._form.addRow("&Density", self.density)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self._exports = []
        for text, suffixes in (("Export CSV…", ("csv",)), ("Export figure…", FIGURE)):
            self._exports.append(button := buttons.addButton(text, QDialogButtonBox.ButtonRole.ActionRole))
            button.clicked.connect(partial(self._ask, suffixes))
        for each in buttons.findChildren(type(button)):
            each.setAutoDefault(False)  # Enter in the density box must not press one
        row = QHBoxLayout()
        row.addWidget(self.plot, 1)
        row.addLayout(self._form)
        column = QVBoxLayout(self)
        column.addWidget(plain_label(path.name, bold=True))
        column.addWidget(self.banner)
        column.addLayout(row, 1)
        column.addWidget(buttons)
        self.resize(900, 460)
        buttons.rejected.connect(self.reject)
        self.density.valueChanged.connect(self._fit)
        self._fit()

    def _fit(self) -> None:
        density = self.density.value()
        self._show(None)
        self.fitter.submit(lambda _progress: fit_static(*read_static(self._path), density), self._show, self._failed)

    def _show(self, test: StaticTest | None) -> None:
        self.test = test
        while self._form.rowCount() > 1:
            self._form.removeRow(1)
        for button in self._exports:
            button.setEnabled(test is not None)
        self.plot.set_stale(test is None)
        if test is not None:
            self.plot.show_chart(static_chart(test))
            for _, label, value in static_figures(test):
                if value is not None:
                    self._form.addRow(
                        plain_label(label, quiet=True, wrap=False), plain_label(f"{value:.4g}", bold=True)
                    )

    def _failed(self, error: PulseMapError) -> None:
        self.banner.say(str(error))

    def _ask(self, suffixes: tuple[str, ...], _checked: bool = False) -> None:
        test, source = self.test, self._path
        assert test is not None

        def write(path: Path) -> None:
            from pulsemap.export.figures import write_chart  # matplotlib's drawing modules would slow the start

            if suffixes == FIGURE:
                write_chart(static_chart(test), path, source)
            else:
                write_static_csv(test, path, source)

        def chosen(path: Path) -> None:
            self.writer.submit(lambda _progress: write(path), lambda _: self.banner.hide(), self._failed)

        ask_where(self, "Export the static test", source.with_name(f"{source.stem}-static"), suffixes, chosen)

    def done(self, outcome: int) -> None:
        self.fitter.close()
        self.writer.close(finish=True)
        super().done(outcome)
