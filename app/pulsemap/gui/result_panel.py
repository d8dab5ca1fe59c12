"""The right of the window: the card and the tables, dimmed while they are out of date."""

from PySide6.QtWidgets import QFrame, QGraphicsOpacityEffect, QScrollArea, QTabWidget, QVBoxLayout, QWidget

from pulsemap.analysis.result import Result
from pulsemap.gui.document import Document
from pulsemap.gui.plot import STALE_OPACITY
from pulsemap.gui.result_card import ResultCard
from pulsemap.gui.result_table import BeatTable, MethodTable
from pulsemap.gui.widgets import plain_label


class ResultPanel(QScrollArea):
    def __init__(self, document: Document) -> None:
        super().__init__(widgetResizable=True)
        self._document = document
        self._shown: Result | None = None
        self.card, self.methods, self.beats = ResultCard(), MethodTable(), BeatTable()
        self.stopped = plain_label("The analysis was stopped. Press F5 to run it again.", bold=True)
        self.reason = plain_label(quiet=True)
        tabs = QTabWidget(documentMode=True)
        tabs.addTab(self.methods, "Speeds")
        tabs.addTab(self.beats, "Diameters")
        tabs.setMinimumHeight(190)

        numbers, content = QWidget(), QWidget()
        self.dimming = QGraphicsOpacityEffect(numbers, opacity=STALE_OPACITY)
        numbers.setGraphicsEffect(self.dimming)
        inner = QVBoxLayout(numbers)
        inner.setContentsMargins(0, 0, 0, 0)
        inner.addWidget(self.card)
        inner.addWidget(tabs, 1)
        inner.addWidget(self.reason)
        outer = QVBoxLayout(content)
        outer.addWidget(self.stopped)
        outer.addWidget(numbers, 1)
        self.setWidget(content)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumWidth(21 * self.fontMetrics().height())

        self.methods.method_chosen.connect(lambda method: document.look(method=method))
        document.changed.connect(self._refresh)
        document.view_changed.connect(self._refresh)

    def _refresh(self) -> None:
        document, result = self._document, self._document.result
        self.dimming.setEnabled(document.current is None)
        self.stopped.setVisible(document.current is None and not document.analyser.busy)
        if result is not self._shown:
            self._shown = result
            for widget in (self.card, self.methods, self.beats):
                widget.show_result(result)
        self.methods.select(document.view.method)
        reasons = result.regions[0].estimates[document.view.method].reasons if result else ()
        self.reason.setText("" if result and reasons == result.headline.reasons else " ".join(reasons))
        self.reason.setVisible(bool(self.reason.text()))
