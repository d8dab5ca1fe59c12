"""The commands of the Help menu."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from pulsemap.core.version import DISCLAIMER, VERSION
from pulsemap.gui.dialogs.manual import Manual


def show_manual(parent: QWidget, page: str) -> None:
    """Show a page of the manual, in the manual's window if there already is one.

    Parameters
    ----------
    parent : QWidget
        The main window.
    page : str
        The file's name in the manual's folder.
    """
    manual = parent.findChild(Manual) or Manual(parent)
    manual.turn_to(page)


def show_about(parent: QWidget) -> None:
    """Show the version, the disclaimer and the licence.

    Parameters
    ----------
    parent : QWidget
        The main window.
    """
    what = "Local pulse wave velocity and stiffness of an artery, from ultrasound."
    text = f"PulseMap {VERSION}\n\n{what}\n\n{DISCLAIMER}\n\nMIT licence."
    box = QMessageBox(
        QMessageBox.Icon.NoIcon, "About PulseMap", text, QMessageBox.StandardButton.Close, parent
    )
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
