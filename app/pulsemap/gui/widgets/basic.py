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
    """Make a label that never takes its text, which may hold a file's name, for markup.

    Parameters
    ----------
    text : str
    scale : float
        The font's size, relative to the usual one.
    bold, quiet, wrap : bool
        Whether the text is bold, is greyed, and may run over several lines.

    Returns
    -------
    QLabel
    """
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
    """Remove the command-line options that a message names, which mean nothing in the window.

    Parameters
    ----------
    sentence : str
        A message with options in brackets, such as " (--preset)".
    instead : str
        What to put in the place of each.

    Returns
    -------
    str
        The message for the window.
    """
    return re.sub(r" \(--[^)]*\)", instead, sentence)


def tint(widget: QWidget, colour: str) -> None:
    """Colour a widget's text.

    Parameters
    ----------
    widget : QWidget
    colour : str
        A name, or "#rrggbb".
    """
    palette = QPalette()
    palette.setColor(QPalette.ColorRole.WindowText, QColor(colour))
    widget.setPalette(palette)


def tool_button(action: QAction) -> QToolButton:
    """Make a button for a command.

    Parameters
    ----------
    action : QAction
        Gives the button its text, tooltip and state.

    Returns
    -------
    QToolButton
        It takes no keyboard focus, and is highlighted while checked.
    """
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
    """Make a check box that can be seen in both themes.

    Parameters
    ----------
    text : str
        Its label.

    Returns
    -------
    QCheckBox
    """
    box = QCheckBox(text)
    # Fusion's empty box cannot be seen on a dark palette.
    box.setStyleSheet(
        "QCheckBox::indicator:unchecked { border: 1px solid #7a8494; width: 12px; height: 12px }"
    )
    return box


def number_box(
    low: float, high: float, step: float, decimals: int, unit: str, tip: str
) -> QDoubleSpinBox:
    """Make a box that reports a typed number once it is complete, and not at each digit.

    Parameters
    ----------
    low, high, step : float
        The range and the step of the arrows, in `unit`.
    decimals : int
        Digits after the point.
    unit, tip : str
        The suffix, which may be empty, and the tooltip.

    Returns
    -------
    QDoubleSpinBox
    """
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
    """Put a value in a box, without emitting its signals.

    A box that is already right is left alone, so that an arriving result does not wipe out
    half-typed digits.

    Parameters
    ----------
    box : QDoubleSpinBox
    value : float
        In the box's unit.
    limits : tuple[float, float] | None
        A new range, or None to keep the present one.
    """
    digits = box.decimals()
    with QSignalBlocker(box):
        if limits is not None:
            rounded = tuple(round(limit, digits) for limit in limits)
            if (box.minimum(), box.maximum()) != rounded:
                box.setRange(*limits)
        if box.value() != round(value, digits):
            box.setValue(value)


def row(*items: QWidget | None) -> QWidget:
    """Lay widgets out side by side.

    Parameters
    ----------
    *items : QWidget | None
        From left to right. None is a gap that stretches.

    Returns
    -------
    QWidget
        Their parent.
    """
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
    """Ask a question, without blocking the event loop.

    Parameters
    ----------
    parent : QWidget
        The window that the question belongs to.
    title, question : str
    answers : mapping
        What to call for each button. A Cancel button that does nothing is always added.
    """
    box = QMessageBox(
        QMessageBox.Icon.Question, title, question, QMessageBox.StandardButton.Cancel, parent
    )
    box.setTextFormat(Qt.TextFormat.PlainText)
    for button in answers:
        box.addButton(button)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

    def answered(_code: int) -> None:
        answer = answers.get(box.standardButton(box.clickedButton()))
        if answer is not None:
            answer()

    box.finished.connect(answered)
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
        """Show a remark that is no error, on blue.

        Parameters
        ----------
        sentence : str
        """
        self.say(sentence, "#2a5a8a")

    def say(self, sentence: str, colour: str = "#8a2f2a") -> None:
        """Show a message in place of the last one.

        Parameters
        ----------
        sentence : str
            Any command-line options in it are left out.
        colour : str
            The background, which is red by default.
        """
        self.setStyleSheet(
            f"#banner {{ background: {colour}; border-radius: 4px }} QLabel {{ color: white }}"
        )
        self.label.setText(without_flags(sentence))
        self.show()
