"""The declaration of a setting's range, unit and tooltip, and of the method that reads it."""

from dataclasses import dataclass
from functools import cache
from typing import Literal, get_type_hints

from pulsemap.core.scale import Scale

# For each unit on screen: the SI unit, and the factor from that to the screen.
UNITS = {"mm": ("m", 1e3), "ms": ("s", 1e3), "%": ("", 100.0)}


class Automatic(float):
    """A default that is written for an adult's neck, and follows the size of any other animal.

    It is a number like any other, and differs only in that no user chose it.
    """


@dataclass(frozen=True, kw_only=True)
class Option:
    """All about one setting besides its default. It annotates a field of `Settings`.

    The check of its range, its number box, its place in a method's cache key and its entry in the
    result document all follow from it.

    Parameters
    ----------
    limits : tuple of float, optional
        The lowest and the highest value, in SI units. A setting that is no single number has none.
    label, tooltip : str
        Of its number box. Without a label, the window offers it in some other way.
    unit : str
        As the window shows it, such as "ms".
    step : float
        Of the box's arrows, in that unit.
    decimals : int
        That the box shows for an adult.
    unset : str
        What the box says for None, if that is allowed.
    follows : {"time", "frequency", "length"}, optional
        What an `Automatic` default is, and so how it follows the animal's size.
    method : str, optional
        The key of a method whose estimator reads it. No other estimator is given it.
    view : str, optional
        The view of charts that shows a method's box. Without one, the settings panel does.
    """

    limits: tuple[float, float] | None = None
    label: str = ""
    tooltip: str = ""
    unit: str = ""
    step: float = 1.0
    decimals: int = 0
    unset: str = ""
    follows: Literal["time", "frequency", "length"] | None = None
    method: str | None = None
    view: str | None = None

    @property
    def si_unit(self) -> str:
        """The unit in which the value is stored."""
        return UNITS[self.unit][0] if self.unit in UNITS else self.unit

    @property
    def factor(self) -> float:
        """What the stored value is multiplied by on screen."""
        return UNITS[self.unit][1] if self.unit in UNITS else 1.0

    def at_scale(self, default: float, scale: Scale) -> float:
        """Work out an automatic default for an animal of another size.

        Parameters
        ----------
        default : float
            An adult's value, in SI units.
        scale : Scale
            The animal's factors on time and length.

        Returns
        -------
        float
            Rounded to two digits, and within the limits.
        """
        assert self.follows is not None
        assert self.limits is not None
        factors = {"time": scale.time, "frequency": 1 / scale.time, "length": scale.length}
        rounded = float(f"{factors[self.follows] * default:.2g}")
        return min(max(rounded, self.limits[0]), self.limits[1])


@cache
def declared_options(settings: type) -> dict[str, Option]:
    """Collect the options of a dataclass.

    Parameters
    ----------
    settings : type
        Whose fields may be `Annotated` with an `Option`.

    Returns
    -------
    dict of str to Option
        By the field's name, in the order of the fields.
    """
    hints = get_type_hints(settings, include_extras=True)
    return {
        name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")
    }
