"""A folder of results, into which several runs can write at once without a lock."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from pulsemap.analysis.result import Result
from pulsemap.core.errors import ExportError
from pulsemap.core.files import cause, replacing
from pulsemap.export import tables
from pulsemap.export.csv_file import write_csv
from pulsemap.export.document import Json, result_document
from pulsemap.study.folder import CLAIMS
from pulsemap.study.study_table import COLUMNS, study_rows

TABLE = "results.csv"
PARTS: dict[str, Callable[[Result, Path], None]] = {
    "results": tables.write_results_csv,
    "walls": tables.write_walls_csv,
    "map": tables.write_map_csv,
    "waveform": tables.write_waveform_csv,
    "stiffness": tables.write_stiffness_csv,
}


class ResultsFolder:
    """`inputs` are the files of this run, which an earlier run's tables may be among."""

    def __init__(self, folder: Path, inputs: frozenset[Path]) -> None:
        self.folder, self._inputs = folder, inputs
        try:
            (folder / CLAIMS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ExportError(
                f"Cannot make the folder {folder} ({cause(error)}): choose another place."
            ) from error
        if (folder / TABLE).resolve() in inputs:
            raise ExportError(
                f"{TABLE} is an input of this run and would be written over: choose another folder."
            )

    def stem(self, source: Path) -> str:
        """The source's own, unless another file has taken it. The first to create a claim keeps it for good."""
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
        """The document, if an earlier run of the same `key` wrote it and all of its tables are still there."""
        document = _read(self.folder / f"{stem}.json")
        if document is None or document["run"]["key"] != key:
            return None
        return (
            document
            if all((self.folder / name).exists() for name in document["run"]["tables"])
            else None
        )

    def write(self, result: Result, stem: str, key: str, name: str) -> Json:
        """The document goes last, so that its presence means that all is there."""
        self.withdraw(stem)
        contents = (
            result,
            result.motion,
            result.wave_map,
            result.vessel.trace,
            result.stiffness.pressure_source,
        )
        written = []
        for part, content in zip(PARTS, contents, strict=True):
            if content is not None:
                PARTS[part](result, self.folder / f"{stem}-{part}.csv")
                written.append(f"{stem}-{part}.csv")
        document = result_document(result) | {
            "run": {"key": key, "source": name, "tables": written}
        }
        with replacing(self.folder / f"{stem}.json", result.scan.path) as scratch:
            scratch.write_text(json.dumps(document, indent=1, allow_nan=False), encoding="utf-8")
        return document

    def withdraw(self, stem: str) -> None:
        """Removes what an earlier run wrote for a scan, which would otherwise pass for this one's."""
        paths = [
            self.folder / f"{stem}.json",
            *(self.folder / f"{stem}-{part}.csv" for part in PARTS),
        ]
        for path in paths:
            if path.resolve() in self._inputs:
                raise ExportError(
                    f"{path.name} is an input of this run and would be written over: choose another folder."
                )
        earlier = _read(paths[0])
        for name in [paths[0].name, *earlier["run"]["tables"]] if earlier else []:
            if self.folder / name in paths:
                with suppress(OSError):
                    (self.folder / name).unlink()

    def tabulate(self) -> None:
        """The tidy table of every document in the folder.

        If another run adds one meanwhile, this table may land on top of that run's fuller one, so it is made again.
        """
        listed = None
        while listed != (listed := self._listing()):
            # A scan that has moved between runs has two documents, and must not count twice.
            by_age = [
                (path, each)
                for path, _ in sorted(listed, key=lambda pair: pair[1])
                if (each := _read(path))
            ]
            newest = {
                (each["run"]["source"], each["scan"]["sha256"]): (path, each)
                for path, each in by_age
            }
            documents = sorted(newest.values(), key=lambda pair: pair[0])
            rows = (
                row
                for path, each in documents
                for row in study_rows(each, each["run"]["source"], path.name)
            )
            write_csv(self.folder / TABLE, None, COLUMNS, rows)

    def _listing(self) -> list[tuple[Path, int]]:
        listing = []
        for path in sorted(self.folder.glob("*.json")):
            with suppress(OSError):
                listing.append((path, path.stat().st_mtime_ns))
        return listing


def _read(path: Path) -> Json | None:
    """None for anything but a document that a batch run wrote."""
    with suppress(OSError, ValueError):
        document = json.loads(path.read_bytes())
        if (
            isinstance(document, dict)
            and document.get("format") == "pulsemap-result"
            and "run" in document
        ):
            return document
    return None
