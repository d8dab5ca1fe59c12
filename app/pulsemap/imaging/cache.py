"""Beamformed frames kept on disk, so that a scan opens at once the second time. Losing any of it costs only time."""

import os
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from pulsemap.arrays import Array
from pulsemap.errors import SettingsError

SIZE = 10.0  # GB
SUFFIXES = (".frames", ".unfinished")


def _capacity() -> float:
    text = os.environ.get("PULSEMAP_CACHE_GB") or str(SIZE)
    with suppress(ValueError):
        if float(text) >= 0:
            return 1e9 * float(text)
    raise SettingsError(f"PULSEMAP_CACHE_GB is {text!r}: set it to a number of gigabytes, or to 0 for no cache.")


class BlockCache:
    """The blocks of one scan, a file each. Programs may share the folder, as files appear whole or not at all."""

    def __init__(self, key: str) -> None:
        self._folder = (
            Path(os.environ.get("PULSEMAP_CACHE") or user_cache_path("PulseMap", appauthor=False)) / "beamformed"
        )
        self._key, self._capacity = key, _capacity()
        self._lock = threading.Lock()
        self._room, self._counted = 0.0, -np.inf

    def _path(self, block: int) -> Path:
        return self._folder / f"{self._key}-{block}{SUFFIXES[0]}"

    def has(self, block: int, size: int) -> bool:
        """Asking counts as using it."""
        with suppress(OSError):
            if self._path(block).stat().st_size == size:
                with suppress(OSError):
                    os.utime(self._path(block))
                return True
        return False

    def get(self, block: int, shape: tuple[int, ...], index: tuple[slice, ...]) -> Array | None:
        with suppress(OSError, ValueError):
            return np.array(np.memmap(self._path(block), np.complex64, "r", shape=shape)[index])
        return None

    def put(self, block: int, data: Array) -> bool:
        scratch = self._folder / f"{uuid.uuid4().hex}{SUFFIXES[1]}"
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # these are pictures of people
            if not self._reserve(data.nbytes):
                return False
            scratch.write_bytes(data.data)
            scratch.replace(self._path(block))
        except OSError:
            with suppress(OSError):
                scratch.unlink()
            return False
        return True

    def _reserve(self, size: int) -> bool:
        """Makes room from the other scans that were used longest ago. A scan never pushes out its own blocks."""
        with self._lock:
            if self._room < size or time.monotonic() > self._counted + 1:  # another program may be writing too
                files = []
                for path in self._folder.iterdir():
                    with suppress(OSError):
                        files += [(path.stat().st_mtime, path.stat().st_size, path)] * (path.suffix in SUFFIXES)
                self._room, self._counted = self._capacity - sum(each[1] for each in files), time.monotonic()
                for used, stored, path in sorted(files):
                    in_use = path.name.startswith(self._key) or (path.suffix == SUFFIXES[1] and time.time() < used + 60)
                    if self._room < size <= self._capacity and not in_use:
                        path.unlink(missing_ok=True)
                        self._room += stored
            if self._room < size:
                return False
            self._room -= size
            return True
