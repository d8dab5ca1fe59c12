"""Spreading repaints over time.

Qt paints all that has changed in one go, and nothing else can happen meanwhile.
"""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

TURN = 30  # ms


class RepaintQueue(QTimer):
    """Calls one waiting function every `TURN` ms.

    Parameters
    ----------
    parent : QObject
        The owner.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent, interval=TURN, singleShot=True)
        self._waiting: list[Callable[[], None]] = []
        self.timeout.connect(self._next)

    def ask(self, refresh: Callable[[], None]) -> None:
        """Queue a function. One that is already waiting keeps its place.

        Parameters
        ----------
        refresh : callable
            Redraws one plot.
        """
        if refresh not in self._waiting:
            self._waiting.append(refresh)
        if not self.isActive():
            self.start()

    def _next(self) -> None:
        refresh = self._waiting.pop(0)
        if self._waiting:
            self.start()
        refresh()
