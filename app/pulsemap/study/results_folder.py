"""A folder of results, into which several runs can write at once without a lock."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pulsemap.analysis.result import Result
from pulsemap.core.errors import ExportError
from pulsemap.core.files import cause, replacing
from pulsemap.export import result_tables, tables
from pulsemap.export.callipers import write_callipers_csv
from pulsemap.export.csv_file import write_csv
from pulsemap.export.document import Json, result_document
from pulsemap.study.folder import CLAIMS, StudyScan, in_order
from pulsemap.study.scan_table import ScanRow, write_scan_table
from pulsemap.study.study_table import COLUMNS, study_rows

TABLE = "results.csv"
SCANS = "study-scans.csv"
FAILED = ".failed"  # ends the name of the note that a scan leaves in place of its document
PARTS: dict[str, Callable[[Result, Path], None]] = {
    "results": result_tables.write_results_csv,
    "walls": tables.write_walls_csv,
    "map": tables.write_map_csv,
    "waveform": tables.write_waveform_csv,
    "stiffness": result_tables.write_stiffness_csv,
    "callipers": write_callipers_csv,
}


class ResultsFolder:
    """The folder into which a batch run writes each scan's results, and two tables of all.

    Parameters
    ----------
    folder : Path
        It is made if need be.
    inputs : frozenset of Path
        The resolved files of this run, which are never written over. An earlier run's tables may be
        among them.

    Raises
    ------
    ExportError
        If the folder cannot be made, or one of its tables is an input.
    """

    def __init__(self, folder: Path, inputs: frozenset[Path]) -> None:
        self.folder = folder
        self._inputs = inputs
        try:
            (folder / CLAIMS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ExportError(
                f"Cannot make the folder {folder} ({cause(error)}): choose another place."
            ) from error
        self._spare_inputs([folder / TABLE, folder / SCANS])

    def _spare_inputs(self, paths: list[Path]) -> None:
        for path in paths:
            if path.resolve() in self._inputs:
                raise ExportError(
                    f"{path.name} is an input of this run and would be written over: "
                    "choose another folder."
                )

    def stem(self, source: Path) -> str:
        """Claim the name with which a scan's files start. The first claim holds for good.

        Parameters
        ----------
        source : Path
            The scan or its saved analysis.

        Returns
        -------
        str
            The source's own stem, with a hash of its path added if another file has claimed that.

        Raises
        ------
        ExportError
            If the folder cannot be written to.
        """
        owner = hashlib.sha256(str(source.resolve()).encode(errors="replace")).hexdigest()[:8]
        stem = Path(source.name.removesuffix(".pulsemap")).stem[:150]
        claim = self.folder / CLAIMS / stem.casefold()
        try:
            with suppress(FileExistsError), claim.open("x") as file:
                file.write(owner)
            return stem if claim.read_text() == owner else f"{stem}-{owner}"
        except OSError as error:
            raise ExportError(
                f"Cannot write in {self.folder} ({cause(error)}): choose another place."
            ) from error

    def finished(self, stem: str, key: str) -> Json | None:
        """Look for the results of an earlier run.

        Parameters
        ----------
        stem : str
            With which the scan's files start.
        key : str
            A hash of all that the results depend on.

        Returns
        -------
        dict or None
            The document, if it has the same key and all of its tables are still there.
        """
        document = _read(self.folder / f"{stem}.json")
        if document is None or document["run"]["key"] != key:
            return None
        if not all((self.folder / name).exists() for name in document["run"]["tables"]):
            return None
        return document

    def write(self, result: Result, stem: str, key: str, name: str) -> Json:
        """Write a scan's tables, and then its document, whose presence means that all is there.

        Parameters
        ----------
        result : Result
            Of the scan.
        stem, key : str
            With which its files start, and the hash by which `finished` recognises them.
        name : str
            The scan's, within its study.

        Returns
        -------
        dict
            The result document, with an entry "run" added.
        """
        self.withdraw(stem)
        contents = (
            result,
            result.motion,
            result.wave_map,
            result.vessel.trace,
            result.stiffness.pressure_source,
            result.record.callipers or None,
        )
        written = []
        for part, content in zip(PARTS, contents, strict=True):
            if content is not None:
                PARTS[part](result, self.folder / f"{stem}-{part}.csv")
                written.append(f"{stem}-{part}.csv")
        run = {"key": key, "source": name, "tables": written}
        document = result_document(result) | {"run": run}
        with replacing(self.folder / f"{stem}.json", result.scan.path) as scratch:
            scratch.write_text(json.dumps(document, indent=1, allow_nan=False), encoding="utf-8")
        return document

    def write_failure(self, member: StudyScan, error: str) -> None:
        """Put a note of a scan's error in place of its results, for the table of scans.

        Parameters
        ----------
        member : StudyScan
            The scan that could not be analysed.
        error : str
            Why not.

        Raises
        ------
        ExportError
            If the folder cannot be written to.
        """
        stem = self.stem(member.path)
        self.withdraw(stem)
        note = {
            "format": "pulsemap-failure",
            "run": {"source": member.name, "path": str(member.path.absolute())},
            "subject": member.subject,
            "error": error,
        }
        with replacing(self.folder / f"{stem}{FAILED}", member.path) as scratch:
            scratch.write_text(json.dumps(note, indent=1), encoding="utf-8")

    def withdraw(self, stem: str) -> None:
        """Remove what an earlier run wrote for a scan, which would otherwise pass for this run's.

        Parameters
        ----------
        stem : str
            With which the scan's files start.

        Raises
        ------
        ExportError
            If one of those names is an input of this run.
        """
        paths = [
            self.folder / f"{stem}.json",
            *(self.folder / f"{stem}-{part}.csv" for part in PARTS),
        ]
        failure = self.folder / f"{stem}{FAILED}"
        self._spare_inputs([*paths, failure])
        with suppress(OSError):
            failure.unlink()
        earlier = _read(paths[0])
        if not earlier:
            return
        for name in [paths[0].name, *earlier["run"]["tables"]]:
            if self.folder / name in paths:
                with suppress(OSError):
                    (self.folder / name).unlink()

    def tabulate(self) -> None:
        """Write the tables of the whole folder: one by method, and one with a row for each scan.

        If another run adds a document meanwhile, these tables may land on top of that run's fuller
        ones, so they are then written again.
        """
        previous = None
        current = self._listing()
        while current != previous:
            self._write_tables(current)
            previous = current
            current = self._listing()

    def _write_tables(self, listing: list[tuple[Path, int]]) -> None:
        # A scan that has moved between runs has two documents, of which only the newer counts.
        newest: dict[tuple[str, str | None], tuple[Path, Json]] = {}
        failures: list[Json] = []
        for path, _ in sorted(listing, key=lambda pair: pair[1]):
            document = _read(path)
            failure = None if document else _read(path, "pulsemap-failure")
            found = document or failure
            if found:
                failures = [each for each in failures if not _has_moved(each, found)]
            if document:
                scan = document["run"]["source"], document["scan"]["sha256"]
                newest[scan] = path, document
            elif failure:
                failures.append(failure)
        documents = sorted(newest.values(), key=lambda pair: pair[0])
        rows = (
            row
            for path, document in documents
            for row in study_rows(document, document["run"]["source"], path.name)
        )
        write_csv(self.folder / TABLE, None, COLUMNS, rows)
        scans = [ScanRow(document["run"]["source"], document) for _, document in documents]
        for each in failures:
            scans.append(ScanRow(each["run"]["source"], None, each["error"], each["subject"]))
        write_scan_table(self.folder / SCANS, sorted(scans, key=lambda scan: in_order(scan.name)))

    def _listing(self) -> list[tuple[Path, int]]:
        """Each document and note of failure, with the time (ns) at which it was last changed."""
        listing = []
        for path in sorted([*self.folder.glob("*.json"), *self.folder.glob(f"*{FAILED}")]):
            with suppress(OSError):
                listing.append((path, path.stat().st_mtime_ns))
        return listing


def _has_moved(failure: Json, later: Json) -> bool:
    """Whether a later run has met the scan that failed in another place."""
    same_name = failure["run"]["source"] == later["run"]["source"]
    return same_name and not Path(failure["run"]["path"]).exists()


def _read(path: Path, kind: str = "pulsemap-result") -> Json | None:
    """None for anything but a file of that format that a batch run wrote."""
    with suppress(OSError, ValueError):
        document = json.loads(path.read_bytes())
        if isinstance(document, dict) and document.get("format") == kind and "run" in document:
            return document
    return None
