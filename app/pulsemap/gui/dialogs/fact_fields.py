"""One editor for each fact about a file.

An empty one leaves the fact to the file, and shows what the file says.
"""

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
    IGNORED,
    "time (s)",
    "time (ms)",
    "diameter (mm)",
    "diameter (cm)",
    "diameter (µm)",
    "distension (mm)",
    "distension (µm)",
    "pressure (mmHg)",
    "pressure (kPa)",
    "ECG",
    "PCG",
    "velocity (mm/s) at 0 mm",
)
AXIS_NAMES = {axis: "I and Q" if axis == "iq" else f"{axis}s" for axis in AXES}


class FactField(QWidget):
    """The base of the editors: a row of controls, above a line on where the fact comes from.

    Parameters
    ----------
    key : str
        The fact's key in `TOPICS`, which is also its field in `Calibration`.
    theme : Theme
        Colours that line.

    Attributes
    ----------
    edited : Signal
        The user changed the value. `give` does not emit it.
    """

    edited = Signal()

    def __init__(self, key: str, theme: Theme) -> None:
        super().__init__()
        self.key = key
        self._theme = theme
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
        """Read what the user has given.

        Returns
        -------
        Any
            The value as `Calibration` holds it, or None to leave the fact to the file.
        """
        raise NotImplementedError

    def give(self, value: Any) -> None:
        """Fill the editor in.

        Parameters
        ----------
        value : Any
            As `Calibration` holds it. None empties the editor.
        """
        raise NotImplementedError

    def show_fact(self, fact: Fact) -> None:
        """Show where the fact comes from, or that it is missing or in doubt.

        Parameters
        ----------
        fact : Fact
            As the reader found it.
        """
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
    """A fact that is typed, in the unit shown beside it."""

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
        """Read the typed text. A value that was left alone keeps the digits not shown.

        Returns
        -------
        Any
            The value as `Calibration` holds it, or None if the box is empty.

        Raises
        ------
        SettingsError
            If a number is needed and the text is not one.
        """
        text = self.box.text().strip()
        if text == as_typed(self.key, self._given):
            return self._given
        return parse(self.key, text) if text else None

    def give(self, value: Any) -> None:
        """Write a value in the unit shown.

        Parameters
        ----------
        value : Any
            As `Calibration` holds it, or None.
        """
        self._given = value
        self.box.setText(as_typed(self.key, value))

    def show_fact(self, fact: Fact) -> None:
        """Also show the file's own value, greyed, while nothing is typed.

        Parameters
        ----------
        fact : Fact
        """
        super().show_fact(fact)
        if not self.box.text():
            self.box.setPlaceholderText(as_typed(self.key, fact.value))


class ChoiceField(FactField):
    """A fact that is chosen from a list, whose first entry leaves it to the file."""

    def __init__(self, key: str, theme: Theme) -> None:
        super().__init__(key, theme)
        self.box = self._combo()
        self.box.addItem("Choose…", None)
        self.setFocusProxy(self.box)

    def value(self) -> Any:
        """Read the choice.

        Returns
        -------
        Any
            Its key, or None for the first entry.
        """
        return self.box.currentData()

    def give(self, value: Any) -> None:
        """Select a choice, adding it to the list if need be.

        Parameters
        ----------
        value : Any
            Its key, or None.
        """
        if value is not None and self.box.findData(value) < 0:
            self.box.addItem(in_words(self.key, value), value)
        self.box.setCurrentIndex(0 if value is None else self.box.findData(value))

    def show_fact(self, fact: Fact) -> None:
        """Also list the choices for this file, with the file's own in the first entry.

        Parameters
        ----------
        fact : Fact
        """
        super().show_fact(fact)
        given = self.value()
        options = fact.options or TOPICS[self.key].choices or {}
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
        """Read the axes.

        Returns
        -------
        Any
            A tuple of their names, or None until all are chosen.
        """
        axes = tuple(box.currentData() for box in self.boxes[: self._count])
        return axes if axes and all(axes) else None

    def give(self, value: Any) -> None:
        """Select a name for each axis.

        Parameters
        ----------
        value : Any
            A tuple of names from `AXES`, or None.
        """
        self._count = len(value or ())
        for number, box in enumerate(self.boxes):
            box.setCurrentIndex(box.findData(value[number]) if number < self._count else 0)

    def show_fact(self, fact: Fact) -> None:
        """Also show one list for each axis of the array, with its length if that is known.

        Parameters
        ----------
        fact : Fact
        """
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
        """Read the headings.

        Returns
        -------
        Any
            A tuple with one for each column, or None if the user has given none.
        """
        return self._given

    def give(self, value: Any) -> None:
        """Fill in the headings.

        Parameters
        ----------
        value : Any
            A tuple with one for each column, or None.
        """
        self._given = value
        self._fill(value or ())

    def _fill(self, headings: tuple[str, ...]) -> None:
        for number, box in enumerate(self.boxes):
            heading = headings[number] if number < len(headings) else ""
            if box.currentText().strip() != heading:  # or the cursor would jump while one types
                box.setEditText(heading)

    def show_fact(self, fact: Fact) -> None:
        """Also show a box for each column, with the heading that the reader used.

        Parameters
        ----------
        fact : Fact
        """
        super().show_fact(fact)
        previews = list((fact.options or {}).values())[:MOST_COLUMNS]
        if previews != self._previews:
            self._make_boxes(previews)
        self._fill(fact.value or ())

    def _make_boxes(self, previews: list[str]) -> None:
        while self._row.count():
            item = self._row.takeAt(0)
            widget = item.widget() if item else None
            if widget:
                widget.deleteLater()
        self._previews = previews
        self.boxes = []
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
    """Make the editor that suits a fact.

    Parameters
    ----------
    key : str
        The fact's key in `TOPICS`.
    theme : Theme

    Returns
    -------
    FactField
    """
    special: dict[str, type[FactField]] = {"axes": AxesField, "columns": ColumnsField}
    usual = NumberField if TOPICS[key].choices is None else ChoiceField
    return special.get(key, usual)(key, theme)
