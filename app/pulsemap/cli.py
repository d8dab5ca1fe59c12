"""The `pulsemap` command.

Heavy modules load only once the arguments are known, and Qt only for the window.
"""

import argparse
import io
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from pulsemap.cli_options import (
    add_reading_options,
    add_scan_options,
    given_calibration,
    given_overrides,
)
from pulsemap.core.errors import CalibrationNeeded, PulseMapError
from pulsemap.core.version import DISCLAIMER, VERSION

if TYPE_CHECKING:
    from pulsemap.study.folder import StudyScan

SAMPLE_NAMES = "carotid, bifurcation, mouse, phantom or swept"


class Parser(argparse.ArgumentParser):
    """A parser that reports a mistake in one line, without the usage."""

    def error(self, message: str) -> NoReturn:
        """Report a mistake in the arguments, and exit with status 2.

        Parameters
        ----------
        message : str
            What argparse found wrong.
        """
        self.exit(2, f"{self.prog}: {message} (see --help).\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the first argument names, or else open the window.

    Parameters
    ----------
    arguments : sequence of str, optional
        Without the program's name. By default, those of this process.

    Returns
    -------
    int
        The exit status: 0 for success, 1 for bad input, and 130 after Ctrl+C.
    """
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A console's code page may lack r², or a letter of a file's name.
            stream.reconfigure(errors="replace")
    commands = {
        "analyze": _analyze,
        "info": _info,
        "convert": _convert,
        "sample": _sample,
        "static": _static,
    }
    try:
        if words and words[0] in commands:
            return commands[words[0]](words[1:])
        return _window(words)
    except PulseMapError as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _window(words: list[str]) -> int:
    parser = Parser(
        prog="pulsemap",
        description=f"Opens the PulseMap window. {DISCLAIMER}",
        epilog="Without a window: 'pulsemap analyze FILE...' measures scans, "
        "'pulsemap sample NAME OUT' writes one, "
        "'pulsemap info FILE' says what a file holds, "
        "'pulsemap convert FILE OUT' makes a scan file of it, "
        "and 'pulsemap static TABLE' gives a phantom's true speed.",
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a scan, a saved analysis, or a folder of scans",
    )
    what.add_argument("--sample", metavar="NAME", help=f"open a simulated scan: {SAMPLE_NAMES}")
    parser.add_argument("--version", action="version", version=f"PulseMap {VERSION}")
    add_scan_options(parser)
    options = parser.parse_args(words)

    from pulsemap.gui.loading import loading

    with loading():
        from pulsemap.gui.application import run

    return run(options.file, options.sample, given_overrides(options))


def _analyze_parser() -> Parser:
    parser = Parser(
        prog="pulsemap analyze",
        description=f"Measures pulse wave velocity without a window. {DISCLAIMER}",
    )
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="scans, saved analyses, or folders of scans",
    )
    parser.add_argument(
        "--json", action="store_true", help="print the result document, or a list of them"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="write each scan's results here, and two tables of all: by scan and by method",
    )
    parser.add_argument(
        "--jobs", type=int, metavar="N", help="scans at a time (default: one for each core)"
    )
    parser.add_argument(
        "--scan", type=Path, metavar="FILE", help="where the scan of a saved analysis is now"
    )
    add_scan_options(parser)
    return parser


def _analyze(words: list[str]) -> int:
    parser = _analyze_parser()
    options = parser.parse_intermixed_args(words)
    if options.jobs is not None and options.jobs < 1:
        parser.error("--jobs must be 1 or more")
    many = len(options.files) > 1 or options.files[0].is_dir()
    if many and options.scan:
        parser.error("--scan goes with one saved analysis")

    from pulsemap.study.batch import Job, run_all
    from pulsemap.study.results_folder import ResultsFolder

    overrides = given_overrides(options)
    chosen, failed = _members(options.files)
    results_folder = None
    if options.out is not None:
        inputs = frozenset(each.path.resolve() for each in chosen)
        results_folder = ResultsFolder(options.out, inputs)
    jobs = [Job(each, overrides, results_folder, options.scan) for each in chosen]
    documents = {}
    try:
        for count, (number, outcome) in enumerate(run_all(jobs, options.jobs), 1):
            progress = f"[{count}/{len(jobs)}] " if many else ""
            if outcome.document is None:
                failed += 1
                print(f"{progress}{outcome.error}", file=sys.stderr)
                continue
            documents[number] = outcome.document
            if not outcome.summary:
                print(f"{progress}{chosen[number].name}: done before", file=sys.stderr)
            elif many:
                print(f"{progress}{chosen[number].name}", file=sys.stderr)
            if outcome.summary and not options.json:
                print(outcome.summary, flush=True)
    finally:
        if results_folder:
            results_folder.tabulate()
    if options.json and (documents or many):
        ordered = [documents[number] for number in sorted(documents)]
        print(json.dumps(ordered if many else ordered[0], allow_nan=False))
    if failed and many:
        print(f"Skipped {failed}; analysed {len(documents)}.", file=sys.stderr)
    return 1 if failed else 0


def _members(paths: list[Path]) -> "tuple[list[StudyScan], int]":
    """Each file once, and how many folders had none."""
    from pulsemap.study.folder import StudyScan, members

    found: dict[Path, StudyScan] = {}
    empty = 0
    for path in paths:
        try:
            for each in members(path) if path.is_dir() else [StudyScan(path, path.name)]:
                found.setdefault(each.path.resolve(), each)
        except PulseMapError as error:
            print(error, file=sys.stderr)
            empty += 1
    return list(found.values()), empty


def _info(words: list[str]) -> int:
    parser = Parser(
        prog="pulsemap info",
        description="Says what was read from a file, from where, and what is missing.",
    )
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--json", action="store_true", help="in SI units; a list for several files")
    add_reading_options(parser)
    options = parser.parse_intermixed_args(words)

    from pulsemap.formats.inspection import inspect
    from pulsemap.presentation.facts import info_document, info_text

    calibration = given_calibration(options)
    read = []
    for path in options.files:
        found = inspect(path, calibration)
        if isinstance(found.error, CalibrationNeeded | None):
            read.append(found)
        else:
            print(found.error, file=sys.stderr)
    if read and options.json:
        documents = [info_document(found) for found in read]
        print(json.dumps(documents if len(options.files) > 1 else documents[0]))
    elif read:
        print("\n".join(map(info_text, read)))
    return int(len(read) < len(options.files))


def _add_output(parser: Parser) -> None:
    parser.add_argument(
        "out", type=Path, metavar="OUT", help="the scan file to write, such as scan.h5"
    )
    parser.add_argument("--force", action="store_true", help="write over OUT if it exists")


def _output(options: argparse.Namespace) -> Path:
    """A slip such as `convert *.dcm` must not cost a recording."""
    out: Path = options.out
    if out.exists() and not options.force:
        raise PulseMapError(f"{out} exists: choose another name, or write over it with --force.")
    return out


def _convert(words: list[str]) -> int:
    parser = Parser(
        prog="pulsemap convert",
        description="Writes any recording that PulseMap reads as a scan file.",
    )
    parser.add_argument("file", type=Path, metavar="FILE")
    _add_output(parser)
    add_reading_options(parser)
    options = parser.parse_args(words)

    from pulsemap.formats.converting import write_scan
    from pulsemap.formats.readers import read_file

    out = _output(options)
    with read_file(options.file, given_calibration(options), whole=True) as scan:
        write_scan(scan, out)
        for remark in dict.fromkeys(
            filter(None, (scan.unmeasurable_reason, *scan.doubts, *scan.notes))
        ):
            print(remark, file=sys.stderr)
    return 0


def _sample(words: list[str]) -> int:
    parser = Parser(
        prog="pulsemap sample",
        description="Writes a simulated scan with a known speed as a scan file.",
    )
    parser.add_argument("name", metavar="NAME", help=SAMPLE_NAMES)
    _add_output(parser)
    options = parser.parse_args(words)

    from pulsemap.formats.converting import write_scan
    from pulsemap.simulate.samples import sample_scan

    write_scan(sample_scan(options.name), _output(options))
    return 0


def _static(words: list[str]) -> int:
    parser = Parser(
        prog="pulsemap static",
        description="A phantom's compliance and true PWV from a static test.",
    )
    parser.add_argument(
        "table",
        type=Path,
        metavar="TABLE",
        help="a column of pressure, and one or more of diameter",
    )
    parser.add_argument(
        "--density", type=float, default=1000.0, metavar="KG_M3", help="of the fluid (default 1000)"
    )
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args(words)

    from pulsemap.formats.tables.reader import read_static
    from pulsemap.presentation.stiffness import static_figures
    from pulsemap.stiffness.static import fit_static

    fit = fit_static(*read_static(options.table), options.density)
    figures = list(static_figures(fit))
    if options.json:
        print(json.dumps({key: value for key, _, value in figures}))
    else:
        print(
            "\n".join(f"{label}: {value:.4g}" for _, label, value in figures if value is not None)
        )
    return 0
