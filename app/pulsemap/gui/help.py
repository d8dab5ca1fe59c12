"""The dialogs of the Help menu."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QMessageBox, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from pulsemap.gui.commands import shortcuts
from pulsemap.version import DISCLAIMER, VERSION


def show_shortcuts(parent: QWidget) -> None:
    table = QTreeWidget()
    table.setRootIsDecorated(False)
    table.setHeaderLabels(["Key or gesture", "What it does"])
    table.addTopLevelItems([QTreeWidgetItem(list(row)) for row in shortcuts()])
    table.resizeColumnToContents(0)
    dialog = QDialog(parent)
    dialog.setWindowTitle("Keys and mouse")
    QVBoxLayout(dialog).addWidget(table)
    dialog.resize(620, 640)
    _open(dialog)


def show_about(parent: QWidget) -> None:
    text = f"PulseMap {VERSION}\n\nLocal pulse wave velocity of an artery, from ultrasound.\n\n{DISCLAIMER}"
    _open(QMessageBox(QMessageBox.Icon.NoIcon, "About PulseMap", text, QMessageBox.StandardButton.Close, parent))


def _open(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()
