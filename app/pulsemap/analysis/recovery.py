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
    """One file for each scan, named by its content, so that it is found again after the scan has moved."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[Path | None, str] = {}

    def _path(self, analysis: Analysis) -> Path:
        if analysis.path is not None and analysis.path.exists():  # it may be moved while it is open
            self._names[analysis.path] = fingerprint(analysis.path)
        name = (
            self._names.get(analysis.path)
            or hashlib.sha256(str(analysis.path or analysis.sample).encode()).hexdigest()
        )
        return self._folder / (name[:24] + saved.SUFFIX)

    def keep(self, analysis: Analysis) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ExportError(
                f"Cannot autosave in {self._folder} ({cause(error)}): save your work by hand."
            ) from error
        saved.save(analysis, self._path(analysis))

    def forget(self, analysis: Analysis) -> None:
        with suppress(OSError, PulseMapError):
            self._path(analysis).unlink()

    def of(self, analysis: Analysis) -> Analysis | None:
        """The unsaved work on the same scan. Session on a copy that is still in its own place is not this scan's."""
        with suppress(PulseMapError):
            kept, _ = saved.load(self._path(analysis))
            own = kept.path in (None, analysis.path) or not (kept.path and kept.path.exists())
            if own and (analysis.path is None or has_checksum(analysis.path, kept.sha256)):
                return replace(
                    kept, path=analysis.path, sha256=analysis.sha256, stamp=analysis.stamp
                )
        return None

    def latest(self) -> Analysis | None:
        """The newest unsaved work whose scan is still there."""
        with suppress(OSError):
            for path in sorted(
                self._folder.glob(f"*{saved.SUFFIX}"), key=lambda each: -each.stat().st_mtime
            ):
                with suppress(PulseMapError):
                    kept, _ = saved.load(path)
                    if kept.path is None or kept.path.exists():
                        return kept
        return None
