"""How long work reports on itself and learns that it is no longer wanted."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called between chunks of work with the step's name and its finished fraction.

It may raise `Cancelled`.
"""


class Cancelled(Exception):
    """Raised by a `Progress` callback to abandon the work."""


def no_progress(step: str, fraction: float) -> None:
    """Ignore a report: the `Progress` of work that nobody follows.

    Parameters
    ----------
    step : str
        The name of the step.
    fraction : float
        How much of it is finished, from 0 to 1.
    """
