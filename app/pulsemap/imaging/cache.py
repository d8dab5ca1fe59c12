"""Beamformed frames kept on disk, so that a scan opens at once the second time. Losing any of it costs only time."""

import os
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from pulsemap.core.arrays import Array
from pulsemap.core.errors import SettingsError

SIZE = 10.0  # GB
SUFFIXES = (".frames", ".unfinished")
_writing = (
    threading.Lock()
)  # or two threads would each be given the last room, before either had filled it


def _capacity() -> float:
    text = os.environ.get("PULSEMAP_CACHE_GB") or str(SIZE)
    with suppress(ValueError):
        if float(text) >= 0:
            return 1e9 * float(text)
    raise SettingsError(
        f"PULSEMAP_CACHE_GB is {text!r}: set it to a number of gigabytes, or to 0 for no cache."
    )


class BlockCache:
    """The pieces of one scan, a file each. Programs may share the folder, as files appear whole or not at all."""

    def __init__(self, key: str) -> None:
        self._folder = (
            Path(os.environ.get("PULSEMAP_CACHE") or user_cache_path("PulseMap", appauthor=False))
            / "beamformed"
        )
        self._key, self._capacity = key, _capacity()

    def _path(self, block: str) -> Path:
        return self._folder / f"{self._key}-{block}{SUFFIXES[0]}"

    def names(self) -> list[str]:
        """Of the pieces that are there now."""
        with suppress(OSError):
            return [
                each.stem.removeprefix(f"{self._key}-")
                for each in self._folder.glob(self._path("*").name)
            ]
        return []

    def has(self, block: str, size: int) -> bool:
        """Asking counts as using it."""
        with suppress(OSError):
            if self._path(block).stat().st_size == size:
                with suppress(OSError):
                    os.utime(self._path(block))
                return True
        return False

    def get(self, block: str, shape: tuple[int, ...]) -> Array | None:
        """Mapped and not read, so it is to be copied from and dropped."""
        with suppress(OSError, ValueError):
            return np.memmap(self._path(block), np.complex64, "r", shape=shape)
        return None

    def put(self, block: str, data: Array) -> bool:
        scratch = self._folder / f"{uuid.uuid4().hex}{SUFFIXES[1]}"
        try:
            self._folder.mkdir(
                mode=0o700, parents=True, exist_ok=True
            )  # these are pictures of people
            with _writing:
                if not self._make_room(data.nbytes):
                    return False
                scratch.write_bytes(data.data)
                scratch.replace(self._path(block))
        except OSError:
            with suppress(OSError):
                scratch.unlink()
            return False
        return True

    def _make_room(self, size: int) -> bool:
        """At the cost of the other scans that were used longest ago. A scan never pushes out its own blocks."""
        files = []
        for entry in list(
            os.scandir(self._folder)
        ):  # counted every time, as another program may be writing too
            if entry.name.endswith(SUFFIXES):
                with suppress(OSError):
                    files.append((entry.stat().st_mtime, entry.stat().st_size, entry.name))
        room = self._capacity - sum(stored for _, stored, _ in files)
        for used, stored, name in sorted(files):
            in_use = name.startswith(self._key) or (
                name.endswith(SUFFIXES[1]) and time.time() < used + 60
            )
            if room < size <= self._capacity and not in_use:
                (self._folder / name).unlink(missing_ok=True)
                room += stored
        return room >= size
