"""A row of controls that folds when it is narrow, so that it never pushes the window off the screen."""

from collections.abc import Sequence

from PySide6.QtCore import QEvent, QRect, QSize
from PySide6.QtWidgets import QWidget

GAP = 4  # pixels


class Bar(QWidget):
    """A dock gives its title bar the height that this asks for, and knows nothing of height for width."""

    def __init__(self, controls: Sequence[QWidget]) -> None:
        super().__init__()
        self._controls, self._needed = controls, QSize()
        for control in controls:
            control.setParent(self)
        self._fold()

    def _fold(self) -> None:
        sizes = [each.sizeHint() for each in self._controls]
        tallest = max(size.height() for size in sizes)
        x = y = GAP // 2
        for control, size in zip(self._controls, sizes, strict=True):
            if x > GAP and x + size.width() > self.width():
                x, y = GAP // 2, y + tallest + GAP
            control.setGeometry(QRect(x, y, size.width(), tallest))
            x += size.width() + GAP
        if self._needed != (
            needed := QSize(max(size.width() for size in sizes) + GAP, y + tallest + GAP // 2)
        ):
            self._needed = needed
            self.updateGeometry()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.LayoutRequest, QEvent.Type.Show):
            self._fold()
        return super().event(event)

    def sizeHint(self) -> QSize:
        return self._needed

    def minimumSizeHint(self) -> QSize:
        return self._needed
