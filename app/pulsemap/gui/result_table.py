"""Every method's estimate, and the vessel's measures, beat by beat on expanding."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from pulsemap.analysis.result import Result
from pulsemap.export.document import mm
from pulsemap.export.plot_data import FEATURE_COLOURS
from pulsemap.export.wording import interval, number
from pulsemap.pwv.estimate import Estimate
from pulsemap.pwv.methods import METHODS

KEY = Qt.ItemDataRole.UserRole


class Table(QTreeWidget):
    def __init__(self, *headings: str) -> None:
        super().__init__()
        self.setHeaderLabels(headings)
        self.setIndentation(12)
        self.setUniformRowHeights(True)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)


class MethodTable(Table):
    method_chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__("Method", "m/s", "SD", "r²")
        self.setExpandsOnDoubleClick(False)
        self.rows = {key: QTreeWidgetItem(self, [name]) for key, name in METHODS.items()}
        for key, row in self.rows.items():
            swatch = QPixmap(8, 8)
            swatch.fill(QColor(FEATURE_COLOURS[key]))
            row.setIcon(0, QIcon(swatch))
            row.setData(0, KEY, key)
        self.currentItemChanged.connect(self._choose)
        self.itemActivated.connect(lambda row: row.setExpanded(not row.isExpanded()))

    def _choose(self, row: QTreeWidgetItem | None) -> None:
        if row is not None:
            self.method_chosen.emit((row.parent() or row).data(0, KEY))

    def select(self, method: str) -> None:
        row = self.currentItem()
        if row is None or (row.parent() or row) is not self.rows[method]:
            self.setCurrentItem(self.rows[method])

    def show_result(self, result: Result | None) -> None:
        for key, row in self.rows.items():
            pooled = result.regions[0].estimates[key] if result else None
            beats = pooled.beats if pooled else ()
            _fill(row, pooled, "")
            while row.childCount() > len(beats):
                row.takeChild(row.childCount() - 1)
            for index, beat in enumerate(beats):
                _fill(row.child(index) or QTreeWidgetItem(row, [f"Beat {index + 1}"]), beat, "excluded")


def _fill(row: QTreeWidgetItem, estimate: Estimate | None, absent: str) -> None:
    cells, tip = (absent, "", ""), ""
    if estimate is not None:
        speed = number(estimate.pwv) if estimate.valid else "invalid"
        cells = speed, "" if estimate.sd is None else number(estimate.sd), number(estimate.r_squared)
        precision = "" if estimate.precision_db is None else f", precision {estimate.precision_db:.0f} dB"
        tip = " ".join(estimate.reasons) or interval(estimate) + precision
    for column, text in enumerate(cells, 1):
        row.setText(column, text)
    for column in range(row.columnCount()):
        row.setToolTip(column, tip)


class BeatTable(Table):
    def __init__(self) -> None:
        super().__init__("Beat", "Diastolic (mm)", "Distension (mm)")
        self.setRootIsDecorated(False)

    def show_result(self, result: Result | None) -> None:
        self.clear()
        for index, (beat, diameter) in enumerate(
            zip(result.beats, result.beat_diameters, strict=True) if result else ()
        ):
            cells = [f"{index + 1}", number(mm(diameter.diastolic)), number(mm(diameter.distension), 3)]
            QTreeWidgetItem(self, cells).setDisabled(not beat.included)
