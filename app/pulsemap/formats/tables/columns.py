"""What a column holds, and in which unit, from its heading."""

import re
from typing import Literal, NamedTuple

from pulsemap.core.units import LENGTH, UNITS

Role = Literal[
    "time", "diameter", "displacement", "velocity", "acceleration", "pressure", "ecg", "pcg"
]
# Whole words of a heading. The first role to match wins, so "distension velocity" is a velocity.
NAMES: dict[Role, str] = {
    "ecg": r"ecg|ekg|electrocardiogram",
    "pcg": r"pcg|phonocardiogram|heart sounds?",
    "acceleration": r"acceleration",
    "velocity": r"velocity|rate of distension",
    "displacement": r"displacement|distension|distention|change of diameter|diameter change",
    "diameter": r"diameter|diam|radius|^d$|^r$",
    "pressure": (
        r"pressure|bp|abp|nibp|ibp|fi ?ap(?:lvl)?|re ?bap|re ?aop|finap(?:res)?|" r"finometer|^p$"
    ),
    "time": r"time|timestamp|^t$",
}
# Words that make a column something derived from a quantity: 'ECG rate', 'mean pressure'.
DERIVED: dict[Role, str] = {
    "ecg": (
        r"rate|hr|rr|bpm|interval|int|trigger|trig|marker|markers|quality|peak|peaks|gate|"
        r"status|time"
    ),
    "pcg": r"rate|quality|marker|time",
    "pressure": (
        r"mean|map|sys|dia|pulse pressure|cuff|height|rate|slope|max|min|index|venous|"
        r"airway|time"
    ),
    "time": r"ejection|transit|rise|arrival|delay|interval",
}
OTHER_UNITS = r"bpm|/min|hz|m?s|%|bool"  # which no trace of voltage has
DIMENSIONS: dict[Role, str] = {
    "diameter": "length",
    "displacement": "length",
    "ecg": "voltage",
    "pcg": "voltage",
}
EXAMPLES = {
    "time": "s",
    "length": "mm",
    "velocity": "mm/s",
    "acceleration": "mm/s^2",
    "pressure": "mmHg",
}
NOT_THE_WALL = r"\b(pwv|pulse wave|blood velocity|flow|elastic|systolic|diastolic|sd|std|error)\b"
POSITION = re.compile(
    rf"(?<![\w.,])(?:at |x ?= ?|@ ?)?(-?\d+(?:[.,]\d+)?(?:e-?\d+)?) ?({'|'.join(LENGTH)})\b(?!/)"
)


class Column(NamedTuple):
    """What a heading says of its column.

    Attributes
    ----------
    number : int
        Its place, from 0.
    heading : str
        As it was written.
    role : Role
        The quantity that it holds.
    factor : float
        Turns its values into SI units, and a radius into a diameter.
    position : float or None
        Along the vessel, in metres.
    wall : {"anterior", "posterior"} or None
        The wall that the heading names.
    problem : str or None
        Why it cannot be used, as the end of a sentence.
    """

    number: int
    heading: str
    role: Role
    factor: float
    position: float | None
    wall: Literal["anterior", "posterior"] | None
    problem: str | None = None


def _unit(text: str) -> str:
    """A unit as `UNITS` spells it. "sec" is shortened first, so "seconds" passes as "sonds"."""
    unit = (
        re.sub(r"[\s^.·*]", "", text).replace("sec", "s").replace("s-1", "/s").replace("s-2", "/s2")
    )
    spelt_out = {
        "sonds": "s",
        "sond": "s",
        "millis": "ms",
        "millisonds": "ms",
        "micros": "us",
        "minutes": "min",
    }
    return spelt_out.get(unit, unit).replace("μ", "u")


def _is_known(unit: str) -> bool:
    return any(unit in units for units in UNITS.values())


def _name_and_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its name and its unit.

    The forms are 'name (unit)', 'name [unit]', 'name, unit', 'name / unit', 'name in unit' and
    'name_unit'.
    """
    brackets = list(re.finditer(r"[(\[]([^)\]]*)[)\]]", heading))
    if brackets:
        known = [each for each in brackets if _is_known(_unit(each[1]))]
        chosen = (known or brackets)[-1]
        return heading.replace(chosen[0], " "), _unit(chosen[1])
    for gap in re.finditer(r" in |[ ,/]+", heading):
        unit = _unit(re.sub(r"(?<=m) (?=s2?$)", "/", heading[gap.end() :]))
        if _is_known(unit):
            return heading[: gap.start()], unit
    return heading, ""


def column(number: int, heading: str, is_clock: bool = False) -> Column | None:
    """Interprets a heading.

    Parameters
    ----------
    number : int
        The column's place, from 0.
    heading : str
        Its name and unit.
    is_clock : bool
        Whether its cells are times such as 12:03:07.125, which need no unit.

    Returns
    -------
    Column or None
        None for a column that holds nothing that PulseMap uses.
    """
    text = heading.casefold().replace("_", " ").replace("μ", "u")
    place = POSITION.search(text)
    name, unit = _name_and_unit(text.replace(place[0], " ") if place else text)
    name = " ".join(re.findall(r"[^\W\d]+", name))
    if re.search(NOT_THE_WALL, name):
        return None
    role = next((role for role, words in NAMES.items() if _has(words, name)), None)
    problem = None
    if role is None and place is not None:
        role = "velocity"
        if unit not in UNITS["velocity"]:
            problem = "names no quantity: write 'velocity (mm/s) at 12.5 mm'"
    if role is None or (role in DERIVED and _has(DERIVED[role], name)):
        return None
    dimension = DIMENSIONS.get(role, role)
    if dimension == "voltage" and re.fullmatch(OTHER_UNITS, unit):
        return None
    if role == "displacement" and unit in UNITS["velocity"]:
        role = dimension = "velocity"
    if role == "time" and is_clock:
        unit = "s"
    if dimension != "voltage" and unit not in UNITS[dimension] and not problem:
        problem = f"has the unknown unit '{unit}'" if unit else "has no unit"
        problem += f": write it as '{role} ({EXAMPLES[dimension]})'"
    factor = UNITS[dimension].get(unit, 1.0)
    if role == "diameter" and re.search(r"\bradius\b|^r$", name):
        factor *= 2
    position = None if place is None else float(place[1].replace(",", ".")) * LENGTH[place[2]]
    wall: Literal["anterior", "posterior"] | None = None
    if "anterior" in name:
        wall = "anterior"
    elif "posterior" in name:
        wall = "posterior"
    return Column(number, heading, role, factor, position, wall, problem)


def _has(words: str, name: str) -> bool:
    return re.search(rf"\b(?:{words})\b", name) is not None
