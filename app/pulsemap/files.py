"""Writing a file without ever leaving half of one, and telling whether one has changed."""

import errno
import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pulsemap.errors import ExportError, ScanError
from pulsemap.progress import Progress, unwatched

CHUNK = 2**24
_checksums: dict[tuple[object, ...], str] = {}


@contextmanager
def replacing(path: Path, source: Path | None = None) -> Iterator[Path]:
    """Yields a scratch path beside `path`, which takes its place only once it is written whole.

    `source` is the scan that the content came from, which is never written over.
    """
    scratch = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        if source is not None and path.exists() and source.exists() and path.samefile(source):
            raise ExportError(f"{path.name} is the scan itself: choose another name.")
        if path.exists() and not os.access(path, os.W_OK):  # a rename would go past the file's own protection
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


def checksum(path: Path, progress: Progress = unwatched) -> str:
    """SHA-256, remembered for as long as the file is untouched."""
    try:
        status = path.stat()
        key = path.absolute(), status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns
        if key not in _checksums:
            digest = hashlib.sha256()
            with path.open("rb") as file:
                while chunk := file.read(CHUNK):
                    progress("Reading the scan", min(file.tell() / max(status.st_size, 1), 1.0))
                    digest.update(chunk)
            _checksums[key] = digest.hexdigest()
    except OSError as error:
        raise ScanError(f"Cannot open {path} ({cause(error)}): check its name and permissions.") from error
    return _checksums[key]


def cause(error: OSError) -> str:
    """The system's few words for a failure, without the paths and numbers that libraries add."""
    return os.strerror(error.errno).lower() if error.errno else "input or output error"
