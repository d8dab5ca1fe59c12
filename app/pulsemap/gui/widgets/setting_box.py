"""A number box that is bound to one setting."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QDoubleSpinBox

from pulsemap.analysis.settings import AUTOMATIC, OPTIONS
from pulsemap.core.scale import more_decimals
from pulsemap.gui.model.document import Document
from pulsemap.gui.widgets.basic import number_box, show_number


def setting_box(document: Document, name: str) -> QDoubleSpinBox:
    """Make the box that shows and edits a setting, as its `Option` declares it.

    If the setting may be unset, one step below its range stands for None.

    Parameters
    ----------
    document : Document
        Holds the settings.
    name : str
        A key of `OPTIONS` whose option has limits.

    Returns
    -------
    QDoubleSpinBox
        In the option's display unit. It follows the document from now on.
    """
    option = OPTIONS[name]
    assert option.limits is not None
    low, high = option.limits
    factor = option.factor
    step = option.step
    decimals = option.decimals
    unset = option.unset
    lowest = factor * low - step if unset else factor * low
    box = number_box(lowest, factor * high, step, decimals, option.unit, option.tooltip)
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
