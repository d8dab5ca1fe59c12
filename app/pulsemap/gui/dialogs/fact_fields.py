"""One editor for each fact about a file. An empty one leaves the fact to the file, and shows what that says."""

from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from pulsemap.gui.widgets.basic import plain_label, tint, without_flags
from pulsemap.gui.widgets.theme import Theme
from pulsemap.scan.fact import AXES, TOPICS, Fact, as_typed, in_words, parse

MOST_AXES = 5
MOST_COLUMNS = 256
IGNORED = "-"
HEADINGS = (
    *(
        IGNORED,
        "time (s)",
        "time (ms)",
        "diameter (mm)",
        "diameter (cm)",
        "diameter (µm)",
        "distension (mm)",
    ),
    *(
        "distension (µm)",
        "pressure (mmHg)",
        "pressure (kPa)",
        "ECG",
        "PCG",
        "velocity (mm/s) at 0 mm",
    ),
)
AXIS_NAMES = {axis: "I and Q" if axis == "iq" else f"{axis}s" for axis in AXES}


class FactField(QWidget):
    edited = Signal()

    def __init__(self, key: str, theme: Theme) -> None:
        super().__init__()
        self.key, self._theme = key, theme
        self.origin = plain_label(scale=0.9)
        self.origin.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._row = QHBoxLayout()
        self._row.setSpacing(4)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(self._row)
        column.addWidget(self.origin)
        self.setToolTip(TOPICS[key].help)

    def value(self) -> Any:
        raise NotImplementedError

    def give(self, value: Any) -> None:
        raise NotImplementedError

    def show_fact(self, fact: Fact) -> None:
        wanted = (
            "Give this, or the sampling frequency."
            if self.key == "depth_step"
            else "The file does not say."
        )
        self.origin.setText(wanted if fact.missing else without_flags(fact.doubt or fact.origin))
        self.origin.setVisible(bool(self.origin.text()))
        self.setEnabled(fact.options != {})
        tint(self.origin, self._theme.warning if fact.missing or fact.doubt else self._theme.quiet)

    def _combo(self) -> QComboBox:
        box = QComboBox(
            sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        box.setAccessibleName(TOPICS[self.key].label)
        box.activated.connect(self.edited)
        self._row.addWidget(box, 1)
        return box


class NumberField(FactField):
    def __init__(self, key: str, theme: Theme) -> None:
        super().__init__(key, theme)
        self.box = QLineEdit()
        self.box.setAccessibleName(TOPICS[key].label)
        self.box.textEdited.connect(self.edited)
        self._given: Any = None
        unit = plain_label(TOPICS[key].unit, wrap=False)
        unit.setMinimumWidth(self.fontMetrics().horizontalAdvance("MHz"))
        self._row.addWidget(self.box, 1)
        self._row.addWidget(unit)
        self.setFocusProxy(self.box)

    def value(self) -> Any:
        """One that was left alone keeps the digits that are not shown."""
        text = self.box.text().strip()
        return (
            self._given
            if text == as_typed(self.key, self._given)
            else parse(self.key, text)
            if text
            else None
        )

    def give(self, value: Any) -> None:
        self._given = value
        self.box.setText(as_typed(self.key, value))

    def show_fact(self, fact: Fact) -> None:
        super().show_fact(fact)
        if not self.box.text():
            self.box.setPlaceholderText(as_typed(self.key, fact.value))


class ChoiceField(FactField):
    def __init__(self, key: str, theme: Theme) -> None:
        super().__init__(key, theme)
        self.box = self._combo()
        self.box.addItem("Choose…", None)
        self.setFocusProxy(self.box)

    def value(self) -> Any:
        return self.box.currentData()

    def give(self, value: Any) -> None:
        if value is not None and self.box.findData(value) < 0:
            self.box.addItem(in_words(self.key, value), value)
        self.box.setCurrentIndex(0 if value is None else self.box.findData(value))

    def show_fact(self, fact: Fact) -> None:
        super().show_fact(fact)
        given, options = self.value(), fact.options or TOPICS[self.key].choices or {}
        if list(options) != [self.box.itemData(row) for row in range(1, self.box.count())]:
            while self.box.count() > 1:
                self.box.removeItem(1)
            for key, text in options.items():
                self.box.addItem(text, key)
            self.give(given)
        if given is None:
            self.box.setItemText(
                0, "Choose…" if fact.value is None else f"({options.get(fact.value, fact.value)})"
            )


class AxesField(FactField):
    """A choice for each axis that is longer than 1."""

    def __init__(self, key: str, theme: Theme) -> None:
        super().__init__(key, theme)
        self._row.setDirection(QHBoxLayout.Direction.TopToBottom)
        self._row.setSpacing(2)
        self.boxes = [self._combo() for _ in range(MOST_AXES)]
        self._count = 0
        for box in self.boxes:
            box.hide()
            for axis in (None, *AXES):
                box.addItem("", axis)
        self.setFocusProxy(self.boxes[0])
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def value(self) -> Any:
        axes = tuple(box.currentData() for box in self.boxes[: self._count])
        return axes if axes and all(axes) else None

    def give(self, value: Any) -> None:
        self._count = len(value or ())
        for number, box in enumerate(self.boxes):
            box.setCurrentIndex(box.findData(value[number]) if number < self._count else 0)

    def show_fact(self, fact: Fact) -> None:
        super().show_fact(fact)
        lengths = list((fact.options or {}).values())
        self._count = self._count if fact.value else len(lengths)
        for number, box in enumerate(self.boxes):
            box.setVisible(number < self._count)
            length = (
                lengths[number] if len(lengths) == self._count > number else f"Axis {number + 1}:"
            )
            for row, name in enumerate(("of what?", *AXIS_NAMES.values())):
                box.setItemText(row, f"{length} {name}")


class ColumnsField(FactField):
    """A heading to choose or type for each column of a table, under its first values."""

    def __init__(self, key: str, theme: Theme) -> None:
        super().__init__(key, theme)
        self._row.setDirection(QHBoxLayout.Direction.TopToBottom)
        self._row.setSpacing(2)
        self.boxes: list[QComboBox] = []
        self._previews: list[str] = []
        self._given: tuple[str, ...] | None = None

    def value(self) -> Any:
        return self._given

    def give(self, value: Any) -> None:
        self._given = value
        self._fill(value or ())

    def _fill(self, headings: tuple[str, ...]) -> None:
        for number, box in enumerate(self.boxes):
            heading = headings[number] if number < len(headings) else ""
            if box.currentText().strip() != heading:  # or the cursor would jump while one types
                box.setEditText(heading)

    def show_fact(self, fact: Fact) -> None:
        super().show_fact(fact)
        previews = list((fact.options or {}).values())[:MOST_COLUMNS]
        if previews != self._previews:
            self._make_boxes(previews)
        self._fill(fact.value or ())

    def _make_boxes(self, previews: list[str]) -> None:
        while self._row.count():
            item = self._row.takeAt(0)
            widget = item and item.widget()
            if widget:
                widget.deleteLater()
        self._previews, self.boxes = previews, []
        for number, preview in enumerate(previews, 1):
            box = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
            box.setSizeAdjustPolicy(
                QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
            )
            box.setAccessibleName(f"column {number}")
            box.addItems(HEADINGS)
            box.setCurrentIndex(-1)
            box.setCompleter(None)  # type: ignore[arg-type]
            box.activated.connect(self._take)
            editor = box.lineEdit()
            assert editor is not None
            editor.setPlaceholderText("Choose, or type a name and a unit")
            editor.textEdited.connect(self._take)
            self._row.addWidget(
                plain_label(f"Column {number}:  {preview[:60]}  …", scale=0.9, quiet=True)
            )
            self._row.addWidget(box)
            self.boxes.append(box)
        before: QWidget = self
        for box in self.boxes:
            self.setTabOrder(before, box)
            before = box

    def _take(self) -> None:
        headings = tuple(box.currentText().strip() for box in self.boxes)
        self._given = headings if any(headings) else None
        self.edited.emit()


def field_for(key: str, theme: Theme) -> FactField:
    """The editor that suits a topic."""
    special: dict[str, type[FactField]] = {"axes": AxesField, "columns": ColumnsField}
    usual = NumberField if TOPICS[key].choices is None else ChoiceField
    return special.get(key, usual)(key, theme)
