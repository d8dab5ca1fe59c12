"""The `pulsemap` command. Heavy modules load only once the arguments are known, and Qt only for the window."""

import argparse
import io
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from pulsemap.errors import ExportError, PulseMapError
from pulsemap.files import cause
from pulsemap.version import DISCLAIMER, VERSION

if TYPE_CHECKING:
    from pulsemap.analysis.result import Result
    from pulsemap.analysis.settings import Settings

SAMPLE_NAMES = "carotid, bifurcation, phantom or swept"


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help).\n")


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console's code page may lack r² or a letter of a file's name
    commands = {"analyze": _analyze, "sample": _sample}
    try:
        return commands[words[0]](words[1:]) if words and words[0] in commands else _window(words)
    except PulseMapError as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _pair(separator: str, example: str) -> Callable[[str], tuple[float, float]]:
    def parse(text: str) -> tuple[float, float]:
        try:
            first, second = map(float, text.split(separator))
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not two numbers, as in {example}") from None
        return first, second

    return parse


def _add_scan_options(parser: Parser) -> None:
    parser.add_argument(
        "--frame-rate", type=float, metavar="HZ", help="frames acquired a second, in place of the file's"
    )
    parser.add_argument("--pixel-size", type=float, metavar="MM", help="the scale of a video or picture")
    parser.add_argument("--lumen", type=_pair(",", "25.2,19"), metavar="X_MM,Z_MM", help="a point inside the artery")
    parser.add_argument(
        "--pressure", type=_pair("/", "120/80"), metavar="SYSTOLIC/DIASTOLIC", help="in mmHg, to get stiffness"
    )


def _settings(options: argparse.Namespace) -> "Settings":
    from pulsemap.analysis.settings import Settings
    from pulsemap.stiffness.exponential import MMHG

    lumen, pressure = options.lumen, options.pressure
    return Settings(
        lumen=lumen and (1e-3 * lumen[0], 1e-3 * lumen[1]),
        pressure=pressure and (MMHG * pressure[0], MMHG * pressure[1]),
    )


def _pixel_size(options: argparse.Namespace) -> float | None:
    return None if options.pixel_size is None else 1e-3 * float(options.pixel_size)


def _window(words: list[str]) -> int:
    parser = Parser(
        prog="pulsemap",
        description=f"Opens the PulseMap window. {DISCLAIMER}",
        epilog="Without a window: 'pulsemap analyze FILE...' measures scans, 'pulsemap sample NAME FILE' writes one.",
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a scan file, video or picture")
    what.add_argument("--sample", metavar="NAME", help=f"open a simulated scan: {SAMPLE_NAMES}")
    parser.add_argument("--version", action="version", version=f"PulseMap {VERSION}")
    _add_scan_options(parser)
    options = parser.parse_args(words)

    from pulsemap.formats.calibration import Calibration
    from pulsemap.gui.application import run

    return run(options.file, options.sample, Calibration(options.frame_rate, _pixel_size(options)), _settings(options))


def _analyze(words: list[str]) -> int:
    parser = Parser(prog="pulsemap analyze", description=f"Measures pulse wave velocity without a window. {DISCLAIMER}")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="scan files, videos or pictures")
    parser.add_argument("--json", action="store_true", help="print the result document, or a list of them")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write each result document and its tables here")
    _add_scan_options(parser)
    options = parser.parse_intermixed_args(words)

    from pulsemap.analysis.pipeline import analyze
    from pulsemap.export.document import result_document
    from pulsemap.export.wording import summary
    from pulsemap.formats.readers import open_scan

    settings, documents = _settings(options), []
    for path, stem in zip(options.files, _distinct_stems(options.files), strict=True):
        try:
            with open_scan(path, frame_rate=options.frame_rate, pixel_size=_pixel_size(options)) as scan:
                result = analyze(scan, settings)
            if options.out is not None:
                _write_all(result, options.out, stem)
        except PulseMapError as error:
            print(error if path.name in str(error) else f"{path.name}: {error}", file=sys.stderr)
            continue
        documents.append(result_document(result))
        if not options.json:
            print(summary(result), flush=True)
    if options.json and (documents or len(options.files) > 1):
        print(json.dumps(documents if len(options.files) > 1 else documents[0], allow_nan=False))
    return 0 if len(documents) == len(options.files) else 1


def _distinct_stems(paths: list[Path]) -> list[str]:
    """Scans of one name in different folders must not write over each other's results."""
    stems: dict[str, str] = {}
    for path in paths:
        stem, count = path.stem, 1
        while stem.casefold() in stems:
            count += 1
            stem = f"{path.stem}-{count}"
        stems[stem.casefold()] = stem
    return list(stems.values())


def _write_all(result: "Result", folder: Path, stem: str) -> None:
    from pulsemap.export import tables
    from pulsemap.export.document import write_document

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ExportError(f"Cannot make the folder {folder} ({cause(error)}): choose another place.") from error
    write_document(result, folder / f"{stem}.json")
    tables.write_results_csv(result, folder / f"{stem}-results.csv")
    for name, write, content in (
        ("walls", tables.write_walls_csv, result.motion),
        ("map", tables.write_map_csv, result.wave_map),
    ):
        path = folder / f"{stem}-{name}.csv"
        if content is not None:
            write(result, path)
        else:
            path.unlink(missing_ok=True)  # an earlier run's table would pass for this one's


def _sample(words: list[str]) -> int:
    parser = Parser(prog="pulsemap sample", description="Writes a simulated scan with a known speed as a scan file.")
    parser.add_argument("name", metavar="NAME", help=SAMPLE_NAMES)
    parser.add_argument("file", type=Path, metavar="FILE")
    options = parser.parse_args(words)

    from pulsemap.formats import scan_file
    from pulsemap.simulate.samples import sample_scan

    scan_file.write(sample_scan(options.name), options.file)
    return 0
