"""A row of controls that folds when it is narrow, so that it never pushes the window off the screen."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QRect, QSize
from PySide6.QtWidgets import QWidget

GAP = 4  # pixels


class Bar(QWidget):
    """A dock gives its title bar the height that this asks for, and knows nothing of height for width."""

    def __init__(self, controls: Sequence[QWidget]) -> None:
        super().__init__()
        self._controls, self._height = controls, 0
        for control in controls:
            control.setParent(self)

    def _fold(self) -> None:
        tallest = max(each.sizeHint().height() for each in self._controls)
        x = y = GAP // 2
        for control in self._controls:
            size = control.sizeHint()
            if x > GAP and x + size.width() > self.width():
                x, y = GAP // 2, y + tallest + GAP
            control.setGeometry(QRect(x, y, size.width(), tallest))
            x += size.width() + GAP
        if self._height != (height := y + tallest + GAP // 2):
            self._height = height
            self.updateGeometry()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest, QEvent.Type.Show):
            self._fold()
        return super().event(event)

    def sizeHint(self) -> QSize:
        return QSize(max(each.sizeHint().width() for each in self._controls) + GAP, self._height)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()
