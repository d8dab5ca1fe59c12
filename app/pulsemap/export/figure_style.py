"""What a user chooses about a figure. It is apart from the drawing, which is slow to import."""

from dataclasses import dataclass
from importlib.resources import files

from pulsemap.core.errors import ExportError

FORMATS = ("png", "svg", "pdf")
SIDES, DPIS, FONT_SIZES = (40.0, 500.0), (72, 1200), (5.0, 24.0)
MOST_PIXELS = 100e6


@dataclass(frozen=True, kw_only=True)
class FigureStyle:
    width: float = 160.0  # mm
    height: float = 105.0
    dpi: int = 300
    font_size: float = 10.0  # points
    light: bool = True

    def __post_init__(self) -> None:
        if self.width * self.height * (self.dpi / 25.4) ** 2 > MOST_PIXELS:
            raise ExportError(
                "The figure would have over a hundred million pixels: lower its size or resolution."
            )

    @classmethod
    def for_charts(cls, count: int) -> "FigureStyle":
        return cls(height=max(cls.height, 68.0 * count))


def east_asian_font() -> str:
    """The path of a font for Chinese, Japanese and Korean, which many machines lack."""
    return str(files("noto_cjk_sans_otc") / "NotoSansCJK-Regular.ttc")
