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
from pulsemap.core.progress import Cancelled, Progress, no_progress

READ_BYTES = 2**22  # read at a time for a checksum
PROGRESS_BYTES = 2**24  # between reports of progress
STRETCH_BYTES = 2**16  # in each stretch that a fingerprint reads
SAMPLED = "sampled:"  # the prefix of a checksum that covers only some stretches of a file
SAMPLES = 128  # stretches in such a checksum
CHECKSUMMING = "Checksumming the scan"
PICTURES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp")
_checksums: dict[object, str] = {}
# Each is held by the one thread that is computing that checksum.
_checksum_locks: dict[object, threading.Lock] = {}


@contextmanager
def replacing(path: Path, source: Path | None = None) -> Iterator[Path]:
    """Write a file whole or not at all.

    Parameters
    ----------
    path : Path
        The file to create or replace.
    source : Path, optional
        The scan that the content came from, which is never written over.

    Yields
    ------
    Path
        A scratch file to write, beside `path`. It replaces `path` if the block ends without error.

    Raises
    ------
    ExportError
        If `path` is the `source`, or cannot be written.
    """
    scratch = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        if source is not None and path.exists() and source.exists() and path.samefile(source):
            raise ExportError(f"{path.name} is the scan itself: choose another name.")
        # A rename would bypass the file's own write protection.
        if path.exists() and not os.access(path, os.W_OK):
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
    """List the picture files in a folder, without hidden ones.

    Parameters
    ----------
    folder : Path
        Its subfolders are not searched.

    Returns
    -------
    list of Path
        Sorted by name.
    """
    return sorted(
        each for each in folder.iterdir() if each.suffix.lower() in PICTURES and each.name[0] != "."
    )


def _parts(path: Path) -> list[Path]:
    """A recording is a file, or a folder of pictures."""
    return pictures_in(path) if path.is_dir() else [path]


def stamp(path: Path) -> tuple[object, ...]:
    """Describe a recording's state on disk, without reading it.

    Parameters
    ----------
    path : Path
        A file, or a folder of pictures.

    Returns
    -------
    tuple
        The absolute path, then each file's size, inode and times. It changes whenever the recording
        is touched.
    """
    with readable(path):
        statuses = [each.stat() for each in _parts(path)]
    states = [(each.st_size, each.st_ino, each.st_mtime_ns, each.st_ctime_ns) for each in statuses]
    return str(path.absolute()), *states


def checksum(
    path: Path,
    progress: Progress = no_progress,
    as_of: tuple[object, ...] | None = None,
    sampled: bool = False,
) -> str:
    """Compute a recording's SHA-256, or recall it if its `stamp` has not changed.

    Parameters
    ----------
    path : Path
        A file, or a folder of pictures.
    progress : Progress
        Called while reading, and while waiting for another thread that is at the same work.
    as_of : tuple, optional
        An earlier `stamp`. If the checksum at that stamp is known, it is the one returned.
    sampled : bool
        Read only a few stretches, as suits a recording of which only a part is opened.

    Returns
    -------
    str
        Hexadecimal digits, after the prefix `SAMPLED` if `sampled`.

    Raises
    ------
    ScanError
        If the recording cannot be read.
    """
    key: object = (as_of, sampled) if (as_of, sampled) in _checksums else (stamp(path), sampled)
    lock = _checksum_locks.setdefault(key, threading.Lock())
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
    digest = hashlib.sha256()
    buffer = memoryview(bytearray(READ_BYTES))
    done = 0
    with readable(path):
        total = max(sum(each.stat().st_size for each in _parts(path)), 1)
        for each in _parts(path):
            with each.open("rb", buffering=0) as file:
                for count in iter(partial(file.readinto, buffer), 0):
                    digest.update(buffer[:count])
                    done += count
                    if done % PROGRESS_BYTES < count:
                        progress(CHECKSUMMING, min(done / total, 1.0))
    return digest.hexdigest()


@contextmanager
def checksumming(path: Path | None, sampled: bool) -> Iterator[None]:
    """Compute a `checksum` in the background, for whoever asks for it within the block.

    Parameters
    ----------
    path : Path or None
        The recording. With None, nothing is done.
    sampled : bool
        As for `checksum`.

    Yields
    ------
    None
        Leaving the block abandons an unfinished checksum.
    """
    if path is None:
        yield
        return
    ended = threading.Event()

    def progress(step: str, fraction: float) -> None:
        if ended.is_set():
            raise Cancelled

    def work() -> None:
        # Whoever asks for the checksum will meet the same ScanError, and report it.
        with suppress(Cancelled, ScanError):
            checksum(path, progress, sampled=sampled)

    thread = threading.Thread(target=work, name="pulsemap-checksum")
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def is_sampled(digest: str | None) -> bool:
    """Tell whether a checksum covers only a few stretches of its recording.

    Parameters
    ----------
    digest : str or None
        From `checksum`.

    Returns
    -------
    bool
        False for None.
    """
    return str(digest).startswith(SAMPLED)


def has_checksum(path: Path, digest: str | None, progress: Progress = no_progress) -> bool:
    """Tell whether a recording still has the content that it once had.

    Parameters
    ----------
    path : Path
        A file, or a folder of pictures.
    digest : str or None
        Its earlier `checksum`, whole or sampled.
    progress : Progress
        As for `checksum`.

    Returns
    -------
    bool
        Whether a checksum of the same kind is equal to `digest`.
    """
    return checksum(path, progress, sampled=is_sampled(digest)) == digest


def fingerprint(path: Path, stretches: int = 9) -> str:
    """Identify a recording quickly, wherever it is, by its size and a few stretches of content.

    Parameters
    ----------
    path : Path
        A file, or a folder of pictures, of which only a few are read.
    stretches : int
        How many evenly spaced stretches of each file to read. At least 2.

    Returns
    -------
    str
        A SHA-256 in hexadecimal digits.
    """
    digest = hashlib.sha256()
    with readable(path):
        parts = _parts(path)
        for each in parts[:: max(len(parts) // 4, 1)]:
            size = each.stat().st_size
            digest.update(str(size).encode())
            with each.open("rb") as file:
                for place in range(stretches):
                    file.seek(max(size - STRETCH_BYTES, 0) * place // (stretches - 1))
                    digest.update(file.read(STRETCH_BYTES))
    return digest.hexdigest()


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Turn the system's refusal to read a file, within the block, into a message for the user.

    Parameters
    ----------
    path : Path
        The file that the message names.

    Yields
    ------
    None

    Raises
    ------
    ScanError
        In place of any `OSError`.
    """
    try:
        yield
    except OSError as error:
        raise ScanError(
            f"Cannot open {path} ({cause(error)}): check its name and permissions."
        ) from error


def cause(error: OSError) -> str:
    """Give the system's few words for a failure, without the paths that libraries add.

    Parameters
    ----------
    error : OSError
        Only its number is used.

    Returns
    -------
    str
        In lower case, such as "permission denied".
    """
    return os.strerror(error.errno).lower() if error.errno else "input or output error"
