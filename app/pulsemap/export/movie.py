"""The cine with its walls and overlay, as MP4."""

from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from matplotlib import colormaps
from PIL import Image, ImageDraw, ImageFont

from pulsemap.analysis.result import Result
from pulsemap.core.errors import ExportError
from pulsemap.core.files import replacing
from pulsemap.core.progress import Progress, no_progress
from pulsemap.presentation.cine import CineFrame, CineRenderer
from pulsemap.presentation.colours import WALL_COLOURS
from pulsemap.presentation.view import View

PLAYBACK = 30  # frames a second, at most
CAPTION = 30  # pixels
NARROWEST = 560  # pixels, for the caption to fit


def write_movie(result: Result, path: Path, view: View, progress: Progress = no_progress) -> None:
    """Write the cine within the time window as MP4, with its walls and overlay.

    No frame is shown twice, so a slow scan gives a video with a lower frame rate.

    Parameters
    ----------
    result : Result
        From `analyze`. Its scan must still be open.
    path : Path
        The file to write. An existing one is replaced.
    view : View
        Gives the playback speed, the gain, the dynamic range and the overlay.
    progress : Progress
        Is told the share that is done before each frame.

    Raises
    ------
    ExportError
        If the scan has fewer than two images, or the file cannot be written.
    """
    scan = result.scan
    if scan.kind == "map" or scan.frames < 2 or scan.frame_rate is None:
        raise ExportError("There is no cine to export: this scan has no image, or only one.")
    start, end = np.clip(
        result.settings.time_window or (-np.inf, np.inf), scan.frame_time[0], scan.frame_time[-1]
    )
    rate = Fraction(max(min(PLAYBACK, scan.frame_rate * view.speed), 1)).limit_denominator(1000)
    instants = np.arange(start, end + 1e-9, view.speed / float(rate))
    renderer = CineRenderer(scan, exported=True)
    codec = "libx264" if "libx264" in av.codecs_available else "mpeg4"
    with (
        replacing(path, scan.path) as scratch,
        av.open(str(scratch), "w", format="mp4") as container,
    ):
        stream = container.add_stream(
            codec, rate=rate, options={"crf": "18"} if codec == "libx264" else {"b": "8M"}
        )
        assert isinstance(stream, av.VideoStream)
        for number, instant in enumerate(instants):
            progress("Writing the video", number / instants.size)
            shown = renderer.render(
                replace(view, frame=scan.frame_at(instant)),
                result.tracks,
                result.piecewise,
                result.tracker,
            )
            picture = _captioned(result, shown, view.speed)
            if number == 0:
                stream.width, stream.height = picture.width, picture.height
                stream.pix_fmt = "yuv420p"
            video_frame = av.VideoFrame.from_ndarray(np.asarray(picture), "rgb24")
            container.mux(stream.encode(video_frame))
        container.mux(stream.encode())


def _captioned(result: Result, shown: CineFrame, speed: float) -> Image.Image:
    """Draw the walls on a frame, and under it the time, a scale bar and the colour scale."""
    rows, columns = shown.pixels.shape
    # A video's width and height must be even.
    width = max(columns + columns % 2, NARROWEST)
    height = rows + rows % 2 + CAPTION
    picture = Image.new("RGB", (width, height))
    picture.paste(Image.fromarray(shown.rgb))
    pen = ImageDraw.Draw(picture)
    font = ImageFont.load_default(13)
    left, right, top, bottom = shown.extent
    per_mm = columns / (right - left)  # pixels
    middle = rows + CAPTION // 2  # the caption's middle row
    for side, (x, z) in shown.walls.items():
        points = np.column_stack([(x - left) * per_mm, (z - top) * rows / (bottom - top)]) - 0.5
        pen.line(points.ravel().tolist(), WALL_COLOURS[side], 2)
    slowed = "" if speed == 1 else f", 1/{1 / speed:.0f} speed"
    pen.text(
        (6, middle), f"{result.scan.frame_time[shown.frame]:.3f} s{slowed}", font=font, anchor="lm"
    )
    length = next((mm for mm in (10, 5, 2, 1) if mm * per_mm <= 100), 0.5)
    pen.line([200, middle, 200 + length * per_mm, middle], "white", 3)
    pen.text((195, middle), f"{length} mm", font=font, anchor="rm")
    if shown.scale is not None:
        at = picture.width - 90
        rgb = colormaps[shown.scale.colours](np.linspace(0, 1, 50), bytes=True)[:, :3]
        strip = rgb[None].repeat(10, axis=0)
        picture.paste(Image.fromarray(strip), (at, middle - 5))
        pen.text(
            (at - 4, middle),
            f"{shown.scale.label} {shown.scale.levels[0]:.1f}",
            font=font,
            anchor="rm",
        )
        pen.text((at + 54, middle), f"{shown.scale.levels[1]:.1f}", font=font, anchor="lm")
    return picture
