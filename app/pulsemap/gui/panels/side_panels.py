"""The panels at the sides of the window: which are shown, where, and how wide."""

from PySide6.QtCore import QByteArray, QSettings, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QWidget

LEFT, RIGHT = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea
PLACES = {"Study": LEFT, "Scan": LEFT, "Result": RIGHT}


class Panels:
    def __init__(self, window: QMainWindow, *contents: QWidget) -> None:
        """`contents` are those of the `PLACES`."""
        self._window, self.docks = window, []
        for title, content in zip(PLACES, contents, strict=True):
            self.docks.append(
                dock := QDockWidget(
                    title, window, features=QDockWidget.DockWidgetFeature.DockWidgetMovable
                )
            )
            dock.setObjectName(title)
            dock.setWidget(content)
        self._shown: tuple[bool, ...] = ()
        self._shared = False  # whether the study has been given its share of the left side
        self.reset()

    def reset(self) -> None:
        for dock, area in zip(self.docks, PLACES.values(), strict=True):
            self._window.addDockWidget(area, dock)
        self._shared = False
        self._size()
        self._window.resizeDocks(self.docks, [1, 1, 1], Qt.Orientation.Horizontal)

    def show(self, scan: bool, study: bool) -> None:
        if (study, scan, scan) != self._shown:
            self._shown = study, scan, scan
            for dock, shown in zip(self.docks, self._shown, strict=True):
                dock.setVisible(shown)
            self._size()

    def _size(self) -> None:
        if self._shown and all(self._shown) and not self._shared:
            self._shared, height = True, self._window.height()
            self._window.resizeDocks(
                self.docks[:2], [height * 2 // 5, height * 3 // 5], Qt.Orientation.Vertical
            )

    def remember(self, preferences: QSettings) -> None:
        if any(self._shown):  # the welcome page says nothing about them
            preferences.setValue("layout/panels", self._window.saveState())
            preferences.setValue("layout/shared", int(self._shared))

    def recall(self, preferences: QSettings) -> None:
        if isinstance(
            state := preferences.value("layout/panels"), QByteArray
        ) and self._window.restoreState(state):
            self._shared = str(preferences.value("layout/shared")) == "1"
