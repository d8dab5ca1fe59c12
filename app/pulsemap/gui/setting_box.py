"""A number box that is bound to one setting."""

from PySide6.QtWidgets import QDoubleSpinBox

from pulsemap.analysis.settings import RANGES
from pulsemap.gui.document import Document
from pulsemap.gui.widgets import number_box, show_number


def setting_box(
    document: Document, name: str, factor: float, step: float, decimals: int, unit: str, tip: str, unset: str = ""
) -> QDoubleSpinBox:
    """Shows the setting times `factor`. With a text for `unset`, one step below its range stands for None."""
    low, high, _ = RANGES[name]
    box = number_box(factor * low - step * bool(unset), factor * high, step, decimals, unit, tip)
    box.setObjectName(name)
    box.setSpecialValueText(unset)

    def entered(value: float) -> None:
        given = None if unset and value == box.minimum() else value / factor
        document.edit(f"change {name.replace('_', ' ')}", **{name: given})

    def show() -> None:
        value = getattr(document.settings, name)
        show_number(box, box.minimum() if value is None else factor * value)

    box.valueChanged.connect(entered)
    document.changed.connect(show)
    return box
