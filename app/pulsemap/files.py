"""Writing a file without ever leaving half of one."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pulsemap.errors import ExportError


@contextmanager
def replacing(path: Path, source: Path | None = None) -> Iterator[Path]:
    """Yields a scratch path beside `path`, which takes its place only once it is written whole.

    `source` is the scan that the content came from, which is never written over.
    """
    scratch = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        if source is not None and path.exists() and source.exists() and path.samefile(source):
            raise ExportError(f"{path.name} is the scan itself: choose another name.")
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise ExportError(f"Cannot write {path} ({cause(error)}): choose another place.") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def cause(error: OSError) -> str:
    """The system's few words for a failure, without the paths and numbers that libraries add."""
    return os.strerror(error.errno).lower() if error.errno else "input or output error"
