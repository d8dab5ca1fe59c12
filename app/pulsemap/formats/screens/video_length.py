"""Whether a video file is as long as its own container says, whatever it says of its frames."""

import struct
from pathlib import Path
from uuid import UUID

ASF_HEADER = UUID("75B22630-668E-11CF-A6D9-00AA0062CE6C").bytes_le
ASF_DATA = UUID("75B22636-668E-11CF-A6D9-00AA0062CE6C").bytes_le
LONGEST_HEADER = 2**20  # bytes


def avi_is_whole(path: Path) -> bool:
    """Whether an AVI has the length that its chunks state.

    It is one RIFF chunk for each gigabyte or so, and the last must end where the file does.

    Parameters
    ----------
    path : Path
        The file.

    Returns
    -------
    bool
        False if it was cut short, or has something else after its chunks.
    """
    size = path.stat().st_size
    end = 0
    with path.open("rb") as file:
        while end + 8 <= size:
            file.seek(end)
            mark, length = struct.unpack("<4sI", file.read(8))
            if mark != b"RIFF":
                return False
            end += 8 + length + length % 2
    return size - 1 <= end <= size + 1


def asf_is_whole(path: Path) -> bool:
    """Whether a WMV holds all its packets, whose length it states unless it was a live stream.

    Parameters
    ----------
    path : Path
        The file.

    Returns
    -------
    bool
        False if it was cut short, or its packets are not found.
    """
    with path.open("rb") as file:
        head = file.read(LONGEST_HEADER)
    data = head.find(ASF_DATA)
    if data < 0:
        return False
    length = int.from_bytes(head[data + 16 : data + 24], "little")
    return data + length <= path.stat().st_size
