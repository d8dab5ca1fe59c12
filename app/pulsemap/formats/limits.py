"""Sizes well above any real recording's.

A file that claims more is refused before anything is allocated for it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pulsemap.core.errors import ScanError

MOST_FRAMES = 10_000_000
MOST_LINES = 65_536  # or elements, or transmits
LARGEST_FRAME = 50_000_000  # samples
LARGEST_UNPACKED = 4 * 2**30  # bytes that a compressed array may take in memory
LARGEST_TABLE = 500 * 2**20  # bytes, once unpacked
LONGEST_VECTOR = 100_000_000
MOST_ITEMS = 1_000_000  # fields, cells and groups in a file
DEEPEST = 32  # levels of them
DEFLATE_RATIO = 1032  # the most that deflate can achieve
FEWEST_SAMPLES = 8
VERY_LONG = 4_000_000_000  # samples of a recording, from which only a part is opened unasked


def damaged(path: Path) -> ScanError:
    """Make the error for a truncated or damaged file.

    Parameters
    ----------
    path : Path
        The file, which the message names.

    Returns
    -------
    ScanError
        For the caller to raise.
    """
    return ScanError(f"{path.name} is truncated or damaged: copy or export it again.")


@contextmanager
def intact(path: Path, errors: tuple[type[Exception], ...]) -> Iterator[None]:
    """Report the errors that a library raises within a `with` block as damage to a file.

    Parameters
    ----------
    path : Path
        The file that is being read.
    errors : tuple of type
        The exceptions to turn into a `ScanError`.

    Yields
    ------
    None
    """
    try:
        yield
    except errors as error:
        raise damaged(path) from error


def too_intricate(path: Path) -> ScanError:
    """Make the error for a file with too many items, or too many levels of them.

    Parameters
    ----------
    path : Path
        The file, which the message names.

    Returns
    -------
    ScanError
        For the caller to raise.
    """
    return ScanError(
        f"{path.name} has over {MOST_ITEMS:,} items or over {DEEPEST} levels of them: "
        "save the recording by itself."
    )


def check_shape(path: Path, shape: tuple[int, ...]) -> None:
    """Refuse a recording that is empty or impossibly large.

    Parameters
    ----------
    path : Path
        The file, for messages.
    shape : tuple of int
        With frames first and samples last.

    Raises
    ------
    ScanError
        If an axis is empty or beyond the limits.
    """
    if min(shape) < 1:
        raise ScanError(f"{path.name} has no frames: export it again.")
    if (
        shape[0] > MOST_FRAMES
        or math.prod(shape[1:]) > LARGEST_FRAME
        or max(shape[1:-1], default=0) > MOST_LINES
    ):
        raise ScanError(
            f"{path.name} claims the shape {shape}, beyond any recording: "
            "check its axes, or export it again."
        )


def fewer_frames(found: int, counted: int) -> str:
    """Word the note on an undamaged file whose header counts frames that it never had.

    Parameters
    ----------
    found, counted : int
        The whole frames in the file, and the header's count.

    Returns
    -------
    str
        One sentence.
    """
    return (
        f"The header counts {counted} frames, but the file holds {found} whole ones, which "
        "were read."
    )
