"""Failures that a user can act on. Each message is one sentence that names the cause and the remedy."""

from pulsemap.arrays import Array


class PulseMapError(Exception):
    """Base of every error that is the input's fault and not the program's."""


class ScanError(PulseMapError):
    """A recording cannot be read, or contradicts itself."""


class CalibrationNeeded(ScanError):
    """A recording lacks its scale or its frame rate, neither of which is ever guessed.

    It carries what a dialog needs to ask: the first `picture` as stored if the scale is wanted, with its pixels'
    `aspect`; whether the recording is `timed`; and the `playback_rate` of a video.
    """

    def __init__(
        self,
        message: str,
        picture: Array | None = None,
        timed: bool = True,
        playback_rate: float | None = None,
        aspect: float = 1.0,
    ) -> None:
        super().__init__(message)
        self.picture = picture
        self.aspect = aspect
        self.timed = timed
        self.playback_rate = playback_rate


class StaticTable(ScanError):
    """A table of pressures and diameters without time, which is a static test and no recording."""


class ScanMissing(ScanError):
    """A saved analysis's scan has moved."""


class ScanChanged(ScanError):
    """A saved analysis's scan no longer has the content that was analysed."""


class SettingsError(PulseMapError):
    """A setting is out of range, or does not suit the scan."""


class WallError(SettingsError):
    """Walls that cross or lie off the image."""


class ExportError(PulseMapError):
    """A file cannot be written."""
