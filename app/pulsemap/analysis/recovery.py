"""Unsaved work, kept in a folder of the user's own so that it outlives a crash."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pulsemap.analysis import saved
from pulsemap.analysis.saved import Analysis
from pulsemap.core.errors import ExportError, PulseMapError
from pulsemap.core.files import cause, fingerprint, has_checksum


class Recovery:
    """The autosaves: one file for each scan.

    It is named by the scan's content, so that it is found again after the scan has moved.

    Parameters
    ----------
    folder : Path
        Where they are kept. It is made when it is first needed.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[Path | None, str] = {}

    def _path(self, analysis: Analysis) -> Path:
        if analysis.path is not None and analysis.path.exists():  # it may be moved while it is open
            self._names[analysis.path] = fingerprint(analysis.path)
        name = self._names.get(analysis.path)
        if not name:
            source = str(analysis.path or analysis.sample)
            name = hashlib.sha256(source.encode()).hexdigest()
        return self._folder / (name[:24] + saved.SUFFIX)

    def keep(self, analysis: Analysis) -> None:
        """Write an autosave.

        Parameters
        ----------
        analysis : Analysis
            With its unsaved edits.

        Raises
        ------
        ExportError
            If it cannot be written.
        """
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ExportError(
                f"Cannot autosave in {self._folder} ({cause(error)}): save your work by hand."
            ) from error
        saved.save(analysis, self._path(analysis))

    def forget(self, analysis: Analysis) -> None:
        """Delete an autosave, if there is one.

        Parameters
        ----------
        analysis : Analysis
            Any analysis of its scan.
        """
        with suppress(OSError, PulseMapError):
            self._path(analysis).unlink()

    def of(self, analysis: Analysis) -> Analysis | None:
        """Find the unsaved work on a scan.

        Work on a copy of it that is still in its own place belongs to that copy.

        Parameters
        ----------
        analysis : Analysis
            Any analysis of the scan.

        Returns
        -------
        Analysis or None
            The autosave, with the scan's present path.
        """
        with suppress(PulseMapError):
            kept, _ = saved.load(self._path(analysis))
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
        with suppress(OSError):
            autosaves = self._folder.glob(f"*{saved.SUFFIX}")
            for path in sorted(autosaves, key=lambda each: -each.stat().st_mtime):
                with suppress(PulseMapError):
                    kept, _ = saved.load(path)
                    if kept.path is None or kept.path.exists():
                        return kept
        return None
