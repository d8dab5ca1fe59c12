"""What the user supplies where a file does not say."""

import math
from dataclasses import dataclass

from pulsemap.errors import SettingsError


@dataclass(frozen=True)
class Calibration:
    frame_rate: float | None = None  # Hz
    pixel_size: float | None = None  # m, from one row to the next

    def __post_init__(self) -> None:
        for name, value in (("frame rate", self.frame_rate), ("pixel size", self.pixel_size)):
            if value is not None and not (math.isfinite(value) and value > 0):
                raise SettingsError(f"The {name} must be a number above zero.")
