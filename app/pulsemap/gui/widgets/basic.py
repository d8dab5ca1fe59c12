"""Small widgets that several panels use."""

import re
from collections.abc import Callable, Mapping

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QColor, QPalette
from PySide6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QPushButton,
    QToolButton,
    QWidget,
)


def plain_label(
    text: str = "", scale: float = 1.0, bold: bool = False, quiet: bool = False, wrap: bool = True
) -> QLabel:
    """A label that never takes its text, which may hold a file's name, for markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(wrap)
    font = label.font()
    font.setPointSizeF(font.pointSizeF() * scale)
    font.setBold(bold)
    label.setFont(font)
    if quiet:
        label.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    return label


def without_flags(sentence: str, instead: str = "") -> str:
    """Messages name the command line's options in brackets, which mean nothing in the window."""
    return re.sub(r" \(--[^)]*\)", instead, sentence)


def tint(widget: QWidget, colour: str) -> None:
    palette = QPalette()
    palette.setColor(QPalette.ColorRole.WindowText, QColor(colour))
    widget.setPalette(palette)


def tool_button(action: QAction) -> QToolButton:
    button = QToolButton()
    button.setDefaultAction(action)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # its action has a key of its own
    if action.isCheckable():  # Fusion's own sunken look cannot be seen on a dark palette

        def highlight(checked: bool) -> None:
            button.setStyleSheet(
                "QToolButton { background: #2f7fc1; color: white }" if checked else ""
            )

        button.toggled.connect(highlight)
    return button


def check_box(text: str) -> QCheckBox:
    box = QCheckBox(text)
    # Fusion's empty box cannot be seen on a dark palette.
    box.setStyleSheet(
        "QCheckBox::indicator:unchecked { border: 1px solid #7a8494; width: 12px; height: 12px }"
    )
    return box


def number_box(
    low: float, high: float, step: float, decimals: int, unit: str, tip: str
) -> QDoubleSpinBox:
    """Reports a typed value once it is complete, and not at each digit."""
    box = QDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(low, high)
    box.setSingleStep(step)
    box.setSuffix(f" {unit}" if unit else "")
    box.setToolTip(tip)
    box.setKeyboardTracking(False)
    return box


def show_number(
    box: QDoubleSpinBox, value: float, limits: tuple[float, float] | None = None
) -> None:
    """Leaves a box that is already right alone, so that an arriving result does not wipe out half-typed digits."""
    digits = box.decimals()
    with QSignalBlocker(box):
        if limits is not None and (box.minimum(), box.maximum()) != tuple(
            round(limit, digits) for limit in limits
        ):
            box.setRange(*limits)
        if box.value() != round(value, digits):
            box.setValue(value)


def row(*items: QWidget | None) -> QWidget:
    """None is a gap that stretches."""
    widget = QWidget()
    layout = QHBoxLayout(widget)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for item in items:
        if item is None:
            layout.addStretch()
        else:
            layout.addWidget(item)
    return widget


def ask(
    parent: QWidget,
    title: str,
    question: str,
    answers: Mapping[QMessageBox.StandardButton, Callable[[], object]],
) -> None:
    """With Cancel besides the `answers`, and without blocking the event loop."""
    box = QMessageBox(
        QMessageBox.Icon.Question, title, question, QMessageBox.StandardButton.Cancel, parent
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    for button in answers:
        box.addButton(button)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.finished.connect(
        lambda _code: answers.get(box.standardButton(box.clickedButton()), lambda: None)()
    )
    box.open()


class Banner(QFrame):
    """An error sentence that stays until it is dismissed or overtaken, and blocks nothing."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.label = plain_label()
        dismiss = QPushButton("Dismiss")
        dismiss.clicked.connect(self.hide)
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 4, 4, 4)
        row.addWidget(self.label, 1)
        row.addWidget(dismiss)
        self.hide()

    def inform(self, sentence: str) -> None:
        self.say(sentence, "#2a5a8a")

    def say(self, sentence: str, colour: str = "#8a2f2a") -> None:
        self.setStyleSheet(
            f"#banner {{ background: {colour}; border-radius: 4px }} QLabel {{ color: white }}"
        )
        self.label.setText(without_flags(sentence))
        self.show()
