"""Unsaved work, kept in a folder of the user's own so that it outlives a crash."""

import hashlib
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pulsemap.analysis import saved
from pulsemap.analysis.saved import Analysis
from pulsemap.core.errors import ExportError, PulseMapError
from pulsemap.core.files import cause, fingerprint, has_checksum

ORIGIN = ".origin"  # of the note beside an autosave that names the saved analysis it belongs to


class Recovery:
    """The autosaves: one file for each analysis of a scan.

    It is named by the scan's content, so that it is found again after the scan has moved. An
    analysis that is saved elsewhere than beside its scan adds its own place to the name.

    Parameters
    ----------
    folder : Path
        Where they are kept. It is made when it is first needed.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[Path | None, str] = {}

    def _path(self, analysis: Analysis, saved_to: Path | None) -> Path:
        if analysis.path is not None and analysis.path.exists():  # it may be moved while it is open
            self._names[analysis.path] = fingerprint(analysis.path)
        name = self._names.get(analysis.path)
        if not name:
            source = str(analysis.path or analysis.sample)
            name = hashlib.sha256(source.encode()).hexdigest()
        name = name[:24]
        origin = _origin(analysis, saved_to)
        if origin is not None:
            name += "-" + hashlib.sha256(origin).hexdigest()[:16]
        return self._folder / (name + saved.SUFFIX)

    def keep(self, analysis: Analysis, saved_to: Path | None = None) -> None:
        """Write an autosave.

        Parameters
        ----------
        analysis : Analysis
            With its unsaved edits.
        saved_to : Path, optional
            The saved analysis that they are edits of.

        Raises
        ------
        ExportError
            If it cannot be written.
        """
        path = self._path(analysis, saved_to)
        origin = _origin(analysis, saved_to)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if origin is not None:
                path.with_suffix(ORIGIN).write_bytes(origin)
        except OSError as error:
            raise ExportError(
                f"Cannot autosave in {self._folder} ({cause(error)}): save your work by hand."
            ) from error
        saved.save(analysis, path)

    def forget(self, analysis: Analysis, saved_to: Path | None = None) -> None:
        """Delete an autosave, if there is one.

        Parameters
        ----------
        analysis : Analysis
            Any analysis of its scan.
        saved_to : Path, optional
            As for `keep`.
        """
        with suppress(OSError, PulseMapError):
            path = self._path(analysis, saved_to)
            path.unlink()
            path.with_suffix(ORIGIN).unlink()

    def of(self, analysis: Analysis, saved_to: Path | None = None) -> Analysis | None:
        """Find the unsaved work on a scan.

        Work on a copy of it that is still in its own place belongs to that copy.

        Parameters
        ----------
        analysis : Analysis
            Any analysis of the scan.
        saved_to : Path, optional
            The saved analysis that is being opened. Edits of another one are not returned.

        Returns
        -------
        Analysis or None
            The autosave, with the scan's present path.
        """
        with suppress(PulseMapError):
            kept, _ = saved.load(self._path(analysis, saved_to))
            own = kept.path in (None, analysis.path) or not (kept.path and kept.path.exists())
            if own and (analysis.path is None or has_checksum(analysis.path, kept.sha256)):
                return replace(
                    kept, path=analysis.path, sha256=analysis.sha256, stamp=analysis.stamp
                )
        return None

    def latest(self) -> Analysis | None:
        """Find the newest unsaved work whose scan is still there.

        Returns
        -------
        Analysis or None
            None if there is none that can be read.
        """
        found = self.latest_with_file()
        return None if found is None else found[0]

    def latest_with_file(self) -> tuple[Analysis, Path | None] | None:
        """Find the newest unsaved work, and the file whose opening restores it.

        Returns
        -------
        tuple or None
            The work as from `latest`, and its saved analysis or its scan. A sample has no file.
        """
        with suppress(OSError):
            autosaves = self._folder.glob(f"*{saved.SUFFIX}")
            for path in sorted(autosaves, key=lambda each: -each.stat().st_mtime):
                with suppress(PulseMapError):
                    kept, _ = saved.load(path)
                    note = path.with_suffix(ORIGIN)
                    file = Path(os.fsdecode(note.read_bytes())) if note.exists() else kept.path
                    if all(each is None or each.exists() for each in (kept.path, file)):
                        return kept, file
        return None


def _origin(analysis: Analysis, saved_to: Path | None) -> bytes | None:
    """The place of a saved analysis, unless it is the one that opens with its scan."""
    if saved_to is None:
        return None
    place = os.path.realpath(saved_to)
    if analysis.path is not None and place == os.path.realpath(saved.beside(analysis.path)):
        return None
    return os.fsencode(place)
