"""What the window offers while no scan is open."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from pulsemap.core.version import DISCLAIMER
from pulsemap.gui.controllers.opening import Opener
from pulsemap.gui.widgets.basic import plain_label
from pulsemap.simulate.samples import SAMPLES


def literal(text: str) -> str:
    """Escape text for a button or a menu, where a lone ampersand underlines the next letter.

    Parameters
    ----------
    text : str
        Such as a file's name.

    Returns
    -------
    str
        With each ampersand doubled.
    """
    return text.replace("&", "&&")


class Welcome(QWidget):
    """Buttons that open a recording, a folder, a sample or a recent file.

    Parameters
    ----------
    opener : Opener
        Does the opening.
    first_measurement : QAction
        Shows the manual's page for beginners.
    """

    def __init__(self, opener: Opener, first_measurement: QAction) -> None:
        super().__init__()
        self._opener = opener
        self._recent = QVBoxLayout()
        middle = QWidget()
        middle.setFixedWidth(420)
        column = QVBoxLayout(middle)
        column.addStretch(2)
        column.addWidget(plain_label("PulseMap", scale=2.6, bold=True))
        column.addWidget(
            plain_label("Local pulse wave velocity of an artery, from ultrasound.", quiet=True)
        )
        column.addSpacing(14)
        column.addWidget(_button("Open a recording…", opener.choose_file))
        column.addWidget(_button("Open a folder of scans…", opener.choose_folder))
        column.addWidget(
            plain_label(
                "Scanner files, DICOM, MATLAB, videos, pictures or tables. "
                "You can also drop them here.",
                quiet=True,
            )
        )
        column.addSpacing(14)
        column.addWidget(plain_label("Simulated samples", bold=True))
        self.samples = {
            name: _button(sample.title, partial(opener.open_sample, name))
            for name, sample in SAMPLES.items()
        }
        for button in self.samples.values():
            column.addWidget(button)
        column.addSpacing(14)
        column.addLayout(self._recent)
        column.addStretch(3)
        column.addWidget(_button("How to make a first measurement", first_measurement.trigger))
        column.addWidget(plain_label(DISCLAIMER, quiet=True))
        QHBoxLayout(self).addWidget(middle)
        if opener.recent:
            self._recent.addWidget(plain_label("Recent files", bold=True))
        for path in opener.recent[:5]:
            self._recent.addWidget(_button(literal(path.name), partial(opener.open_file, path)))


def _button(text: str, pressed: Callable[[], None]) -> QPushButton:
    button = QPushButton(text)
    button.setMinimumHeight(30)
    button.clicked.connect(lambda: pressed())
    return button
