"""The `pulsemap` command. Heavy modules load only once the arguments are known, and Qt only for the window."""

import argparse
import io
import json
import sys
from collections.abc import Sequence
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
    commands = {"analyze": _analyze, "sample": _sample, "static": _static}
    try:
        return commands[words[0]](words[1:]) if words and words[0] in commands else _window(words)
    except PulseMapError as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _point(text: str) -> tuple[float, float]:
    try:
        x, z = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers, as in 25.2,19") from None
    return x, z


def _add_scan_options(parser: Parser) -> None:
    parser.add_argument(
        "--frame-rate", type=float, metavar="HZ", help="frames acquired a second, in place of the file's"
    )
    parser.add_argument("--pixel-size", type=float, metavar="MM", help="the scale of a video or picture")
    parser.add_argument("--lumen", type=_point, metavar="X_MM,Z_MM", help="a point inside the artery")
    parser.add_argument(
        "--pressure", default="", metavar="SYSTOLIC/DIASTOLIC", help="as in 120/80 (mmHg) or 16/10.7kPa"
    )
    parser.add_argument("--scale-pressure", action="store_true", help="from the arm to the imaged artery")
    parser.add_argument("--wall-thickness", type=float, metavar="MM", help="to get Young's modulus")
    parser.add_argument("--density", type=float, default=1060.0, metavar="KG_M3", help="of the fluid (default 1060)")
    parser.add_argument("--signals", type=Path, metavar="TABLE", help="ECG, heart sounds or pressure against time")
    parser.add_argument("--signal-offset", type=float, default=0.0, metavar="MS", help="added to the signals' times")


def _settings(options: argparse.Namespace) -> "Settings":
    from pulsemap.analysis.settings import Settings
    from pulsemap.formats.tables.reader import read_signals
    from pulsemap.stiffness.pressure import Cuff

    lumen = options.lumen
    return Settings(
        lumen=lumen and (1e-3 * lumen[0], 1e-3 * lumen[1]),
        **Cuff.parse(options.pressure)._asdict(),
        scale_pressure=options.scale_pressure,
        wall_thickness=None if options.wall_thickness is None else 1e-3 * options.wall_thickness,
        density=options.density,
        signals=options.signals and read_signals(options.signals),
        signal_offset=1e-3 * options.signal_offset,
    )


def _pixel_size(options: argparse.Namespace) -> float | None:
    return None if options.pixel_size is None else 1e-3 * float(options.pixel_size)


def _window(words: list[str]) -> int:
    parser = Parser(
        prog="pulsemap",
        description=f"Opens the PulseMap window. {DISCLAIMER}",
        epilog="Without a window: 'pulsemap analyze FILE...' measures scans, 'pulsemap sample NAME FILE' writes one, "
        "and 'pulsemap static TABLE' gives a phantom's true speed.",
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a scan file, video, picture or table")
    what.add_argument("--sample", metavar="NAME", help=f"open a simulated scan: {SAMPLE_NAMES}")
    parser.add_argument("--version", action="version", version=f"PulseMap {VERSION}")
    _add_scan_options(parser)
    options = parser.parse_args(words)

    from pulsemap.formats.calibration import Calibration
    from pulsemap.gui.application import run

    return run(options.file, options.sample, Calibration(options.frame_rate, _pixel_size(options)), _settings(options))


def _analyze(words: list[str]) -> int:
    parser = Parser(prog="pulsemap analyze", description=f"Measures pulse wave velocity without a window. {DISCLAIMER}")
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="scan files, videos, pictures or tables")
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
                _write_all(result, options.out, stem, {each.resolve() for each in options.files})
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


def _write_all(result: "Result", folder: Path, stem: str, inputs: set[Path]) -> None:
    """`inputs` are all the files of this run, which an earlier run's tables may be among."""
    from pulsemap.export import tables
    from pulsemap.export.document import write_document

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ExportError(f"Cannot make the folder {folder} ({cause(error)}): choose another place.") from error
    write_document(result, folder / f"{stem}.json")
    for name, write, content in (
        ("results", tables.write_results_csv, result),
        ("walls", tables.write_walls_csv, result.motion),
        ("map", tables.write_map_csv, result.wave_map),
        ("waveform", tables.write_waveform_csv, result.vessel.trace),
        ("stiffness", tables.write_stiffness_csv, result.stiffness.pressure_source),
    ):
        path = folder / f"{stem}-{name}.csv"
        if path.resolve() in inputs:
            raise ExportError(f"{path.name} is an input of this run and would be written over: choose another folder.")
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


def _static(words: list[str]) -> int:
    parser = Parser(prog="pulsemap static", description="A phantom's compliance and true PWV from a static test.")
    parser.add_argument("table", type=Path, metavar="TABLE", help="a column of pressure, and one or more of diameter")
    parser.add_argument("--density", type=float, default=1000.0, metavar="KG_M3", help="of the fluid (default 1000)")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args(words)

    from pulsemap.export.stiffness import static_figures
    from pulsemap.formats.tables.reader import read_static
    from pulsemap.stiffness.static import fit_static

    figures = list(static_figures(fit_static(*read_static(options.table), options.density)))
    if options.json:
        print(json.dumps({key: value for key, _, value in figures}))
    else:
        print("\n".join(f"{label}: {value:.4g}" for _, label, value in figures if value is not None))
    return 0
