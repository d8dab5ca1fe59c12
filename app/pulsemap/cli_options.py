"""The options that several commands share.

Heavy modules load only once the arguments are known.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pulsemap.core.errors import PulseMapError
from pulsemap.scan.fact import TOPICS, flag, parse

if TYPE_CHECKING:
    from pulsemap.analysis.opening import Overrides
    from pulsemap.formats.calibration import Calibration

METAVARS = {
    "variable": "NAME",
    "axes": "AXIS,...",
    "columns": "HEADING,...",
    "time_range": "START_S,END_S",
}
UNIT_METAVARS = {"µs": "US", "°": "DEGREES,...", "m/s": "M_S", "%": "PERCENT", "": "NUMBER"}
PAPER_NAMES = ("li", "nauleau", "ito", "hoctor", "nabeel")


def _parse_point(text: str) -> tuple[float, float]:
    try:
        x, z = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers, as in 25.2,19") from None
    return x, z


def _parse_fact(key: str, text: str) -> object:
    try:
        return parse(key, text)
    except PulseMapError as error:
        raise argparse.ArgumentTypeError(str(error).removesuffix(".")) from None


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how a file is read.

    Parameters
    ----------
    parser : ArgumentParser
        Of one command.
    """
    group = parser.add_argument_group(
        "how the file is read", "Each outranks the preset, which outranks the file."
    )
    group.add_argument(
        "--preset", metavar="NAME", help="saved from the window's import dialog, or a preset's file"
    )
    for key, topic in TOPICS.items():
        unit = UNIT_METAVARS.get(topic.unit, topic.unit.upper())
        shown = METAVARS.get(key) or "|".join(topic.choices or [unit])
        group.add_argument(
            flag(key),
            type=partial(_parse_fact, key),
            metavar=shown,
            help=topic.help[0].lower() + topic.help[1:-1],
        )


def given_calibration(options: argparse.Namespace) -> "Calibration":
    """Collect what the user says about a file.

    Parameters
    ----------
    options : Namespace
        From a parser that was given `add_reading_options`.

    Returns
    -------
    Calibration
        The options, over any preset.
    """
    from pulsemap.formats.calibration import Calibration
    from pulsemap.formats.presets import load_preset

    given = Calibration(**{key: getattr(options, key) for key in TOPICS})
    return given if options.preset is None else given.over(load_preset(options.preset))


def add_scan_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how a file is read, and how it is analysed.

    Parameters
    ----------
    parser : ArgumentParser
        Of one command.
    """
    add_reading_options(parser)
    parser.add_argument(
        "--lumen", type=_parse_point, metavar="X_MM,Z_MM", help="a point inside the artery"
    )
    parser.add_argument(
        "--pressure", metavar="SYSTOLIC/DIASTOLIC", help="as in 120/80 (mmHg) or 16/10.7kPa"
    )
    parser.add_argument(
        "--scale-pressure", action="store_true", help="from the arm to the imaged artery"
    )
    parser.add_argument(
        "--wall-law",
        choices=("stiffening", "linear"),
        help="linear for a phantom (default stiffening)",
    )
    parser.add_argument(
        "--as-in-paper",
        choices=PAPER_NAMES,
        type=str.lower,
        help="take that paper's wall, tracker, filter and window, without PulseMap's departures",
    )
    parser.add_argument(
        "--wall-thickness", type=float, metavar="MM", help="for Young's modulus (default: the IMT)"
    )
    parser.add_argument(
        "--age", type=float, metavar="YEARS", help="with --sex, to get the percentile of the IMT"
    )
    parser.add_argument("--sex", choices=("female", "male"), help="with --age, likewise")
    parser.add_argument(
        "--density", type=float, metavar="KG_M3", help="of the fluid (default 1060)"
    )
    parser.add_argument(
        "--signals", type=Path, metavar="TABLE", help="ECG, heart sounds or pressure against time"
    )
    parser.add_argument(
        "--signal-offset", type=float, metavar="MS", help="added to the signals' times"
    )


def given_overrides(options: argparse.Namespace) -> "Overrides":
    """Collect what the user says about a file and its analysis.

    Parameters
    ----------
    options : Namespace
        From a parser that was given `add_scan_options`.

    Returns
    -------
    Overrides
        Only what was given, so that the rest of a saved analysis stands.
    """
    from pulsemap.analysis.opening import Overrides
    from pulsemap.analysis.settings import DRAWN, Settings
    from pulsemap.formats.tables.reader import read_signals
    from pulsemap.stiffness.pressure import Cuff

    def thousandth(value: float | None) -> float | None:
        return None if value is None else 1e-3 * value

    lumen = None if options.lumen is None else (1e-3 * options.lumen[0], 1e-3 * options.lumen[1])
    given = {
        "lumen": lumen,
        "scale_pressure": options.scale_pressure or None,
        "wall_thickness": thousandth(options.wall_thickness),
        "age": options.age,
        "sex": options.sex,
        "density": options.density,
        "wall_law": options.wall_law,
        "signals": None if options.signals is None else read_signals(options.signals),
        "signal_offset": thousandth(options.signal_offset),
    }
    settings = {name: value for name, value in given.items() if value is not None}
    if options.lumen is not None:
        settings |= dict.fromkeys((*DRAWN, "imt_centre"))
    if options.pressure is not None:
        settings |= Cuff.parse(options.pressure)._asdict()
    Settings(**settings)  # a mistake is reported once, and not for each file
    return Overrides(given_calibration(options), settings, options.as_in_paper)
