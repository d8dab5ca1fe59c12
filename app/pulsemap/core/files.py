"""Writing a file without ever leaving half of one, and telling whether one has changed."""

import errno
import hashlib
import os
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from pulsemap.core.errors import ExportError, ScanError
from pulsemap.core.progress import Cancelled, Progress, unwatched

CHUNK, REPORTED, GLANCE = 2**22, 2**24, 2**16  # bytes
SAMPLED, SAMPLES = "sampled:", 128  # the mark of a checksum of so many glances at a file
CHECKSUMMING = "Checksumming the scan"
PICTURES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp")
_checksums: dict[object, str] = {}
_summing: dict[object, threading.Lock] = {}  # held by the one thread that is working a checksum out


@contextmanager
def replacing(path: Path, source: Path | None = None) -> Iterator[Path]:
    """Yields a scratch path beside `path`, which takes its place only once it is written whole.

    `source` is the scan that the content came from, which is never written over.
    """
    scratch = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        if source is not None and path.exists() and source.exists() and path.samefile(source):
            raise ExportError(f"{path.name} is the scan itself: choose another name.")
        if path.exists() and not os.access(
            path, os.W_OK
        ):  # a rename would go past the file's own protection
            raise PermissionError(errno.EACCES, "")
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())  # or a power cut could leave the new name on an empty file
        scratch.replace(path)
    except OSError as error:
        raise ExportError(f"Cannot write {path} ({cause(error)}): choose another place.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def pictures_in(folder: Path) -> list[Path]:
    return sorted(
        each for each in folder.iterdir() if each.suffix.lower() in PICTURES and each.name[0] != "."
    )


def _parts(path: Path) -> list[Path]:
    """A recording is a file, or a folder of pictures."""
    return pictures_in(path) if path.is_dir() else [path]


def stamp(path: Path) -> tuple[object, ...]:
    """Something that changes whenever the recording is touched."""
    with readable(path):
        statuses = [each.stat() for each in _parts(path)]
    return str(path.absolute()), *(
        (each.st_size, each.st_ino, each.st_mtime_ns, each.st_ctime_ns) for each in statuses
    )


def checksum(
    path: Path,
    progress: Progress = unwatched,
    as_of: tuple[object, ...] | None = None,
    sampled: bool = False,
) -> str:
    """SHA-256, remembered by `stamp`. It is of the recording `as_of` an earlier stamp, if that one is known.

    A `sampled` one, for a recording of which only a part is opened, is marked so and reads little of it.
    """
    key: object = (as_of, sampled) if (as_of, sampled) in _checksums else (stamp(path), sampled)
    lock = _summing.setdefault(key, threading.Lock())
    while not lock.acquire(timeout=0.1):
        progress(CHECKSUMMING, 0.0)
    try:
        if key not in _checksums:
            _checksums[key] = (
                SAMPLED + fingerprint(path, SAMPLES) if sampled else _sha256(path, progress)
            )
    finally:
        lock.release()
    return _checksums[key]


def _sha256(path: Path, progress: Progress) -> str:
    digest, done, buffer = hashlib.sha256(), 0, memoryview(bytearray(CHUNK))
    with readable(path):
        total = max(sum(each.stat().st_size for each in _parts(path)), 1)
        for each in _parts(path):
            with each.open("rb", buffering=0) as file:
                for count in iter(partial(file.readinto, buffer), 0):
                    digest.update(buffer[:count])
                    done += count
                    if done % REPORTED < count:
                        progress(CHECKSUMMING, min(done / total, 1.0))
    return digest.hexdigest()


@contextmanager
def checksumming(path: Path | None, sampled: bool) -> Iterator[None]:
    """Works out a `checksum` in the background, for whoever asks for it within the block.

    Parameters
    ----------
    path : Path or None
        Of the recording. With None, nothing is done.
    sampled : bool
        As for `checksum`.
    """
    if path is None:
        yield
        return
    ended = threading.Event()

    def progress(step: str, fraction: float) -> None:
        if ended.is_set():
            raise Cancelled

    def work() -> None:
        with suppress(Cancelled, ScanError):  # which whoever asks for it will meet too
            checksum(path, progress, sampled=sampled)

    thread = threading.Thread(target=work, name="pulsemap-checksum")
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def is_sampled(digest: str | None) -> bool:
    """Whether a `checksum` is of a few stretches of its recording, and not of all of it."""
    return str(digest).startswith(SAMPLED)


def has_checksum(path: Path, digest: str | None, progress: Progress = unwatched) -> bool:
    """Whether a recording still has the `checksum` that it once had, of either kind."""
    return checksum(path, progress, sampled=is_sampled(digest)) == digest


def fingerprint(path: Path, stretches: int = 9) -> str:
    """Tells recordings apart at a glance, wherever they are: by their size and a few stretches of their content."""
    digest = hashlib.sha256()
    with readable(path):
        parts = _parts(path)
        for each in parts[:: max(len(parts) // 4, 1)]:
            size = each.stat().st_size
            digest.update(str(size).encode())
            with each.open("rb") as file:
                for place in range(stretches):
                    file.seek(max(size - GLANCE, 0) * place // (stretches - 1))
                    digest.update(file.read(GLANCE))
    return digest.hexdigest()


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Puts the system's refusal to read `path` into words."""
    try:
        yield
    except OSError as error:
        raise ScanError(
            f"Cannot open {path} ({cause(error)}): check its name and permissions."
        ) from error


def cause(error: OSError) -> str:
    """The system's few words for a failure, without the paths and numbers that libraries add."""
    return os.strerror(error.errno).lower() if error.errno else "input or output error"
