"""Undo and redo: a list of settings with a cursor."""

from typing import NamedTuple

from pulsemap.analysis.settings import Settings


class Step(NamedTuple):
    label: str
    settings: Settings


class History:
    def __init__(self, settings: Settings) -> None:
        self._steps = [Step("", settings)]
        self._cursor = 0
        self._displaced: list[Step] = []

    @property
    def settings(self) -> Settings:
        return self._steps[self._cursor].settings

    @property
    def undo_label(self) -> str | None:
        return self._steps[self._cursor].label if self._cursor else None

    @property
    def redo_label(self) -> str | None:
        return self._steps[self._cursor + 1].label if self._cursor + 1 < len(self._steps) else None

    def push(self, label: str, settings: Settings) -> None:
        self._cursor += 1
        self._displaced = self._steps[self._cursor :]
        self._steps[self._cursor :] = [Step(label, settings)]

    def retract(self) -> None:
        """Takes back a step that proved impossible as if it had never been made, so what could be redone still can."""
        self._steps[self._cursor :] = self._displaced
        self._displaced = []
        self._cursor -= 1

    def undo(self) -> None:
        self._cursor = max(self._cursor - 1, 0)
        self._displaced = []

    def redo(self) -> None:
        self._cursor = min(self._cursor + 1, len(self._steps) - 1)
