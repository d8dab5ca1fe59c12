"""A number box that is bound to one setting."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QDoubleSpinBox

from pulsemap.analysis.settings import AUTOMATIC, RANGES
from pulsemap.gui.document import Document
from pulsemap.gui.widgets import number_box, show_number
from pulsemap.scale import more_decimals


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
        value = getattr(document.applied, name)
        if name in AUTOMATIC:  # a mouse's values need more digits and smaller steps
            finer = more_decimals(value / AUTOMATIC[name])
            box.setSingleStep(step / 10**finer)
            if box.decimals() != decimals + finer or not box.minimum():
                with QSignalBlocker(box):
                    box.setDecimals(decimals + finer)
                    box.setRange(max(factor * low, 10.0 ** -box.decimals()), factor * high)
        show_number(box, box.minimum() if value is None else factor * value)

    box.valueChanged.connect(entered)
    document.changed.connect(show)
    return box
