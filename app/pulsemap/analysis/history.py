"""Undo and redo: a list of settings with a cursor."""

from typing import NamedTuple

from pulsemap.analysis.settings import Settings


class Step(NamedTuple):
    """One edit.

    Attributes
    ----------
    label : str
        What the menu calls it.
    settings : Settings
        As the edit left them.
    """

    label: str
    settings: Settings


class History:
    """The edits of one analysis, and how many of them are in force.

    Parameters
    ----------
    settings : Settings
        Before any edit.
    """

    def __init__(self, settings: Settings) -> None:
        self._steps = [Step("", settings)]
        self._cursor = 0
        self._displaced: list[Step] = []

    @property
    def settings(self) -> Settings:
        """The settings that are in force."""
        return self._steps[self._cursor].settings

    @property
    def undo_label(self) -> str | None:
        """The name of the edit that `undo` would take back, if there is one."""
        return self._steps[self._cursor].label if self._cursor else None

    @property
    def redo_label(self) -> str | None:
        """The name of the edit that `redo` would make again, if there is one."""
        return self._steps[self._cursor + 1].label if self._cursor + 1 < len(self._steps) else None

    def push(self, label: str, settings: Settings) -> None:
        """Add an edit, in place of any that could have been redone.

        Parameters
        ----------
        label : str
            What the menu calls it.
        settings : Settings
            As the edit leaves them.
        """
        self._cursor += 1
        self._displaced = self._steps[self._cursor :]
        self._steps[self._cursor :] = [Step(label, settings)]

    def retract(self) -> None:
        """Erase an edit that proved impossible, so that what could be redone still can."""
        self._steps[self._cursor :] = self._displaced
        self._displaced = []
        self._cursor -= 1

    def undo(self) -> None:
        """Go back by one edit, if there is one."""
        self._cursor = max(self._cursor - 1, 0)
        self._displaced = []

    def redo(self) -> None:
        """Go forward by one edit, if there is one."""
        self._cursor = min(self._cursor + 1, len(self._steps) - 1)
