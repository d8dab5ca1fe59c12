"""Failures that a user can act on.

Each message is one sentence that names the cause and the remedy.
"""


class PulseMapError(Exception):
    """Base of every error that is the input's fault and not the program's."""


class ScanError(PulseMapError):
    """A recording cannot be read, or contradicts itself."""


class CalibrationNeeded(ScanError):
    """A recording lacks something that is never guessed, such as its scale or its frame rate.

    Attributes
    ----------
    missing : tuple of str
        The keywords of `open_scan` that have so far been found to be needed.
    """

    missing: tuple[str, ...] = ()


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
