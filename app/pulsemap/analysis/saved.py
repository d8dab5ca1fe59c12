"""The saved analysis: a small JSON file, as docs/formats.md describes it. It holds choices and no results."""

import base64
import json
import os
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from pulsemap.analysis.record import Record
from pulsemap.analysis.settings import AUTOMATIC, DRAWN, Settings
from pulsemap.core.errors import PulseMapError, ScanError
from pulsemap.core.files import checksum, readable, replacing
from pulsemap.core.version import VERSION
from pulsemap.formats.calibration import Calibration
from pulsemap.scan.scan import SIGNALS, Signal, SignalTable
from pulsemap.walls.wall import Wall

FORMAT = "pulsemap-analysis"
FORMAT_VERSION = 2
SUFFIX = ".pulsemap"
LARGEST = 400 * 2**20  # bytes, of the file and of a signal in it
Json = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """All that is needed to get the same numbers again. The scan is a file at `path`, or else a `sample`."""

    path: Path | None = None
    sample: str | None = None
    sha256: str | None = None  # None until it is saved, so that opening need not wait for it
    stamp: tuple[object, ...] | None = field(
        default=None, compare=False
    )  # of the scan when it was opened
    calibration: Calibration = field(default_factory=Calibration)
    settings: Settings = field(default_factory=Settings)
    record: Record = field(default_factory=Record)


def beside(scan: Path) -> Path:
    """Where a scan's analysis is saved unless another place is chosen, and where it is looked for."""
    return scan.with_name(scan.name + SUFFIX)


def is_analysis(path: Path) -> bool:
    """By its name too, so that a damaged one is called a damaged analysis."""
    with suppress(OSError), path.open("rb") as file:
        return FORMAT.encode() in file.read(200) or path.suffix == SUFFIX
    return False


def choices(analysis: Analysis) -> Json:
    """Everything but where the scan is."""
    settings = {each.name: getattr(analysis.settings, each.name) for each in fields(Settings)}
    settings |= {side: settings[side] and asdict(settings[side]) for side in DRAWN}
    if (table := analysis.settings.signals) is not None:
        settings["signals"] = {
            "name": table.name,
            **{key: _packed(each) for key, each in table.signals.items()},
        }
        settings["signals"]["notes"] = list(table.notes)
    return {
        "calibration": {"frame_rate": None, "pixel_size": None} | analysis.calibration.given(),
        "record": asdict(analysis.record),
        "settings": settings,
    }


def save(analysis: Analysis, path: Path) -> None:
    scan: Json = {
        "sample": analysis.sample,
        "sha256": analysis.sha256,
        "path": None,
        "relative_path": None,
    }
    if analysis.path is not None:
        scan["path"] = str(analysis.path)
        scan["sha256"] = analysis.sha256 or checksum(
            analysis.path, as_of=analysis.stamp, sampled=analysis.calibration.is_partial
        )
        with suppress(ValueError):  # another drive
            scan["relative_path"] = Path(
                os.path.relpath(analysis.path, path.absolute().parent)
            ).as_posix()
    content = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "program": VERSION,
        "scan": scan,
        **choices(analysis),
    }
    with replacing(path, analysis.path) as scratch:
        scratch.write_text(
            json.dumps(content, indent=1, allow_nan=False, default=lambda value: value.item()),
            "ascii",
        )


def load(path: Path) -> tuple[Analysis, list[Path]]:
    """The analysis, and the places where its scan may be now, the likeliest first."""
    with readable(path):
        stored = path.read_bytes() if path.stat().st_size <= LARGEST else None
    try:
        if stored is None:
            raise ValueError
        content = json.loads(stored)
        if content["format"] != FORMAT:
            raise ValueError
        if content["version"] > FORMAT_VERSION:
            raise NewerFile(
                f"{path.name} was saved by PulseMap {str(content.get('program', 'of a later release'))[:40]} in format "
                f"version {content['version']}, and this one reads version {FORMAT_VERSION}: upgrade PulseMap."
            )
        return _analysis(content), _places(content["scan"], path.absolute())
    except NewerFile:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
        zlib.error,
        PulseMapError,
    ) as error:
        raise ScanError(
            f"{path.name} is a truncated or damaged analysis: restore it from a backup."
        ) from error


class NewerFile(ScanError):
    """A later release saved it."""


def _analysis(content: Json) -> Analysis:
    scan, settings = content["scan"], dict(content["settings"])
    if (
        content["version"] == 1
    ):  # it did not record which values were chosen, so a default counts as not chosen
        settings["automatic"] = [
            name for name, default in AUTOMATIC.items() if settings.get(name, default) == default
        ]
    settings |= {name: AUTOMATIC[name] for name in settings.pop("automatic", ())}
    for side in DRAWN:
        if settings.get(side) is not None:
            settings[side] = Wall(settings[side]["points"], int(settings[side]["frame"]))
    if (table := settings.get("signals")) is not None:
        signals = {key: _unpacked(table[key]) for key in SIGNALS if key in table}
        settings["signals"] = SignalTable(
            str(table["name"]), signals, tuple(map(str, table.get("notes", ())))
        )
    return Analysis(
        path=None if scan["sample"] is not None else Path(scan["path"]),
        sample=scan["sample"] and str(scan["sample"]),
        sha256=scan["sha256"],
        calibration=Calibration(**content["calibration"]),
        settings=Settings(**settings),
        record=Record(**content["record"]),
    )


def _places(scan: Json, file: Path) -> list[Path]:
    if scan["sample"] is not None:
        return []
    name = scan["path"].replace("\\", "/").rsplit("/", 1)[-1]
    places = (
        [file.with_suffix("")] if file.suffix == SUFFIX else []
    )  # a scan that was renamed along with it
    places = [
        file.parent / (scan["relative_path"] or name),
        *places,
        Path(scan["path"]),
        file.parent / name,
    ]
    return [Path(os.path.normpath(each)) for each in places]


def _packed(signal: Signal) -> Json:
    values = base64.b64encode(zlib.compress(signal.values.astype("<f8").tobytes())).decode()
    return {
        "sample_rate": signal.sample_rate,
        "start_time": signal.start_time,
        "values": values,
        "gaps": signal.gaps,
    }


def _unpacked(stored: Json) -> Signal:
    inflater = zlib.decompressobj()
    values = np.frombuffer(inflater.decompress(base64.b64decode(stored["values"]), LARGEST), "<f8")
    rate, start = float(stored["sample_rate"]), float(stored["start_time"])
    if not (
        inflater.eof and values.size and rate > 0 and np.isfinite([rate, start, values.sum()]).all()
    ):
        raise ValueError
    return Signal(
        values,
        rate,
        start,
        tuple((float(first), float(last)) for first, last in stored.get("gaps", ())),
    )
