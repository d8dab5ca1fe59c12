"""Whose scan it is, and the user's notes on it."""

from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QPlainTextEdit, QWidget

from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.basic import number_box, show_number

OFFERED = {
    "site": ("Common carotid", "Brachial", "Femoral", "Aorta", "Phantom"),
    "side": ("Left", "Right"),
}


class RecordPanel(QWidget):
    """The form for the subject, site, side, known speed and notes.

    Text is taken at every key press, so that it is autosaved like any other edit.

    Parameters
    ----------
    document : Document
        Holds the record that is shown and edited.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        form = QFormLayout(self)
        self.fields = {name: QLineEdit() for name in ("subject", "site", "side")}
        for name, field in self.fields.items():
            widget: QWidget = field
            if name in OFFERED:
                box = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
                box.addItems(OFFERED[name])
                box.setLineEdit(field)
                field.clear()
                widget = box
            widget.setToolTip("A study's statistics group scans by subject, site and side.")
            field.textChanged.connect(partial(self._typed, name))
            form.addRow(name.capitalize(), widget)
        self.known = number_box(
            0, 100, 0.1, 2, "m/s", "From a static test or another instrument, for agreement."
        )
        self.known.setSpecialValueText("not given")
        self.known.valueChanged.connect(lambda speed: document.note(known_pwv=speed or None))
        form.addRow("Known PWV", self.known)
        self.notes = QPlainTextEdit(placeholderText="Notes", tabChangesFocus=True)
        self.notes.textChanged.connect(lambda: document.note(notes=self.notes.toPlainText()))
        form.addRow(self.notes)
        document.changed.connect(self._show)

    def _typed(self, name: str, text: str) -> None:
        self._document.note(**{name: text})

    def _show(self) -> None:
        session = self._document.session
        if session is None:
            return
        record = session.analysis.record
        for name, field in self.fields.items():
            if field.text() != getattr(record, name):  # or the caret would jump at every key
                with QSignalBlocker(field):
                    field.setText(getattr(record, name))
        if self.notes.toPlainText() != record.notes:
            with QSignalBlocker(self.notes):
                self.notes.setPlainText(record.notes)
        show_number(self.known, record.known_pwv or 0.0)
