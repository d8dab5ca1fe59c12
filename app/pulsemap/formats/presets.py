"""Named descriptions of files that do not describe themselves, as docs/formats.md has them."""

import json
import os
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote

from platformdirs import user_config_path

from pulsemap.core.errors import ExportError, SettingsError
from pulsemap.core.files import cause, replacing
from pulsemap.formats.calibration import Calibration

FORMAT = "pulsemap-preset"
VERSION = 1
LARGEST = 2**20  # bytes
UNSHARED = ("patient", "time_range")
LONGEST_NAME = 200  # characters, once escaped


def _folder() -> Path:
    return Path(
        os.environ.get("PULSEMAP_PRESETS")
        or user_config_path("PulseMap", appauthor=False) / "presets"
    )


def _path(name: str) -> Path:
    """Any text is a name, so what a file system would mind is escaped."""
    return _folder() / f"{quote(name.strip(), safe=' ')}.json"


def preset_names() -> list[str]:
    """List the saved presets.

    Returns
    -------
    list of str
        In alphabetical order. Empty if their folder cannot be read.
    """
    with suppress(OSError):
        return sorted((unquote(each.stem) for each in _folder().glob("*.json")), key=str.casefold)
    return []


def save_preset(name: str, calibration: Calibration) -> Path:
    """Save a calibration under a name, replacing any preset of that name.

    Parameters
    ----------
    name : str
        Any short text.
    calibration : Calibration
        Its `patient` is left out, as that is asked each time, and so is its `time_range`, which
        belongs to one recording.

    Returns
    -------
    Path
        The JSON file, in the user's configuration folder or in $PULSEMAP_PRESETS.

    Raises
    ------
    SettingsError
        If the name is empty or too long.
    ExportError
        If the file cannot be written.
    """
    path = _path(name)
    values = {key: value for key, value in calibration.given().items() if key not in UNSHARED}
    if not name.strip() or len(path.name) > LONGEST_NAME:
        raise SettingsError("A preset needs a short name: give one.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ExportError(
            f"Cannot make the folder {path.parent} ({cause(error)}): check its permissions."
        ) from error
    with replacing(path) as scratch:
        scratch.write_text(
            json.dumps({"format": FORMAT, "version": VERSION, "values": values}, indent=1), "ascii"
        )
    return path


def load_preset(which: str | os.PathLike[str]) -> Calibration:
    """Read a preset.

    Parameters
    ----------
    which : str or path-like
        The name of a saved one, or else a file.

    Returns
    -------
    Calibration
        The values that were saved.

    Raises
    ------
    SettingsError
        If it is absent, damaged or from a later version.
    """
    name = os.fspath(which)
    names = preset_names()
    path = _path(name) if name.strip() in names else Path(name)
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(LARGEST))
        if content["format"] != FORMAT:
            raise ValueError
        if content["version"] > VERSION:
            raise SettingsError(
                f"The preset {name} is of version {content['version']}, and this is {VERSION}: "
                "upgrade PulseMap."
            )
        return Calibration(**content["values"])
    except OSError as error:
        known = f"one of {', '.join(names)}" if names else "a preset's file"
        raise SettingsError(f"There is no preset {name} ({cause(error)}): give {known}.") from error
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise SettingsError(f"The preset {name} is damaged: save it again.") from error
