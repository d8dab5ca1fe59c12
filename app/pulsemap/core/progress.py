"""How long work reports on itself and learns that it is no longer wanted."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called between chunks of work with the step's name and its finished fraction. It may raise `Cancelled`."""


class Cancelled(Exception):
    """Raised by a `Progress` callback to abandon the work."""


def unwatched(step: str, fraction: float) -> None:
    """The `Progress` of work that nobody follows."""
