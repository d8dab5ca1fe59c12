"""What a user notes about a scan. None of it changes a number."""

import math
from dataclasses import dataclass
from typing import Literal

from pulsemap.core.errors import SettingsError

Review = Literal["accepted", "rejected"] | None


@dataclass(frozen=True, kw_only=True)
class Record:
    subject: str = ""
    site: str = ""
    side: str = ""
    notes: str = ""
    known_pwv: float | None = None  # m/s, from a static test or another instrument
    review: Review = None

    def __post_init__(self) -> None:
        if not all(
            isinstance(text, str) for text in (self.subject, self.site, self.side, self.notes)
        ):
            raise SettingsError("The subject, site, side and notes must be text.")
        if self.known_pwv is not None and not (
            math.isfinite(self.known_pwv) and self.known_pwv > 0
        ):
            raise SettingsError("The known PWV must be a number above zero.")
        if self.review not in (None, "accepted", "rejected"):
            raise SettingsError("A scan is accepted, rejected, or not yet reviewed.")

    @property
    def who(self) -> str:
        return " · ".join(filter(None, (self.subject, self.site, self.side)))
