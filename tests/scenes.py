"""Inputs that several test modules share."""

import csv
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache

import av
import h5py
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from pulsemap import Settings, analyze
from pulsemap.analysis.pipeline import Pipeline
from pulsemap.core.progress import Cancelled
from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import FramesInMemory
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.scene import Scene
from pulsemap.simulate.tube import Tube

TWO_BEATS = Heart(first_beat=0.08, periods=(0.62,))
SMALL = Scene(
    tube=Tube((5.0,)), heart=TWO_BEATS, lines=32, frame_rate=800.0, duration=1.25, image_depth=22e-3
)
WIDTH = 0.038


def pulse(time):
    """A closed-form velocity (m/s).

    Its beats peak at 0.2 s and every 0.8 s after, each with a slow return.
    """
    since = time[..., None] - (0.2 + 0.8 * np.arange(4))
    return 8e-3 * (
        np.exp(-0.5 * (since / 0.018) ** 2) - 0.2 * np.exp(-0.5 * ((since - 0.12) / 0.09) ** 2)
    ).sum(-1)


def map_scan(velocity, x, frame_time, line_delay=None):
    return Scan(
        name="map",
        kind="map",
        source=FramesInMemory(velocity),
        geometry=Geometry.of(x),
        frame_time=frame_time,
        frame_rate=1 / float(np.median(np.diff(frame_time))),
        line_delay=np.zeros(x.size) if line_delay is None else line_delay,
    )


def travelling(
    speed, *, lines=32, rate=1000.0, duration=0.7, swept=False, width=WIDTH, noise=0.0, seed=0
):
    """`pulse` moving at `speed`, which is negative towards the first line."""
    x, time = np.linspace(0, width, lines), np.arange(int(duration * rate)) / rate
    delay = np.arange(lines) * swept / (lines * rate)
    velocity = pulse(time[:, None] + delay - x / speed)
    velocity += 8e-3 * noise * np.random.default_rng(seed).standard_normal(velocity.shape)
    return map_scan(velocity, x, time, delay)


def two_waves(
    speed, reflectors=(), *, lag=0.0, lines=32, width=WIDTH, rate=1000.0, duration=0.8, shape=pulse
):
    """Hoctor's eq. 3 by Fourier's theorem.

    `reflectors` are (coefficient, metres past the last line).
    """
    x, time = np.linspace(0, width, lines), np.arange(int(4 * rate)) / rate
    omega = 2 * np.pi * np.fft.rfftfreq(time.size, 1 / rate)[:, None]
    k = omega / (speed * np.sqrt(1 + 1j * omega * lag))
    waves = np.exp(-1j * k * x) + sum(
        size * np.exp(-1j * k * (2 * (width + far) - x)) for size, far in reflectors
    )
    velocity = np.fft.irfft(np.fft.rfft(shape(time))[:, None] * waves, time.size, axis=0)
    return map_scan(velocity[time < duration], x, time[time < duration])


def degraded(scan, gain_error=0.05, noise=0.003, seed=0):
    """With an error in each line's gain, and white noise relative to the peak."""
    rng = np.random.default_rng(seed)
    gains = 1 + gain_error * rng.standard_normal(scan.lines)
    return with_data(
        scan, lambda data: data * gains + noise * data.max() * rng.standard_normal(data.shape)
    )


def estimates(scan, **settings):
    [region] = analyze(scan, Settings(**settings)).regions
    return region.estimates


def up_to_the_headline(scan, **settings):
    """The result that the window shows first.

    The other methods, which take most of the time, never start.
    """
    results = []

    def enough(result):
        results.append(result)
        raise Cancelled

    with suppress(Cancelled):
        results.append(Pipeline(scan).run(Settings(**settings), early=enough))
    return results[0]


def transit(result):
    """The diastolic estimate of the first region."""
    return result.regions[0].transit


def with_data(scan, change):
    return replace(scan, source=FramesInMemory(change(scan.read(0, scan.frames).copy())))


def write_hdf5(path, data, datasets=(), **attributes):
    """A scan file written without the product's own writer.

    None leaves an attribute or a dataset out.
    """
    usual = {
        "format": "pulsemap-scan",
        "version": 1,
        "kind": "rf",
        "frame_rate": 500.0,
        "first_depth": 2e-3,
    }
    usual |= {"depth_step": 3e-5, "centre_frequency": 6e6, "sound_speed": 1540.0}
    stored = {"data": data, "line_x": 3e-4 * np.arange(data.shape[1]), **dict(datasets)}
    with h5py.File(path, "w") as file:
        file.attrs.update(
            {key: value for key, value in (usual | attributes).items() if value is not None}
        )
        file.update({key: value for key, value in stored.items() if value is not None})
    return path


def write_video(path, pictures, codec="mpeg4", rate=30, slots=None):
    """`pictures` is (frame, row, column) grey levels."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=Fraction(rate))
        stream.height, stream.width = pictures.shape[1:]
        stream.pix_fmt = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        stream.bit_rate = 20_000_000
        for slot, picture in zip(
            range(len(pictures)) if slots is None else slots, pictures, strict=True
        ):
            frame = av.VideoFrame.from_ndarray(np.dstack([picture] * 3), "rgb24")
            frame.pts, frame.time_base = int(slot), 1 / Fraction(rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


SCREEN_PIXEL = 1540 / (4 * 6e6)
SCREEN = replace(
    SMALL,
    kind="bmode",
    lines=320,
    width=319 * SCREEN_PIXEL,
    image_depth=400.5 * SCREEN_PIXEL,
    frame_rate=30.0,
)


@cache
def screen_pictures(duration=1.9):
    """What a scanner's screen shows of `SCREEN`, in square pixels."""
    scan = simulate(replace(SCREEN, duration=duration))
    pictures = np.ascontiguousarray(scan.read(0, scan.frames).transpose(0, 2, 1))
    pictures.flags.writeable = False  # tests share them
    return pictures


def wall_waveform(*, beta=4.0, viscosity=0.0, rate=1000.0, duration=3.5, noise=0.0, seed=0):
    """Time, diameter and pressure (SI) of an exponential wall.

    It goes from 6.0 to 6.6 mm, from 80 mmHg. `viscosity` is in mmHg s/mm. `noise` is in
    micrometres, and there is a twentieth as many mmHg of it.
    """
    time = np.arange(0, duration, 1 / rate)
    heart = Heart(pulse_pressure=1.0)
    rng = np.random.default_rng(seed)
    fine = np.arange(0, 4, 2e-4)
    shape = CubicSpline(fine, gaussian_filter1d(heart.pressure(fine), 25))
    low, span = shape(fine).min(), np.ptp(shape(fine))
    diameter = 6 + 0.6 * (shape(time) - low) / span
    pressure = 80 * np.exp(beta * (diameter / 6 - 1)) + viscosity * 0.6 * shape(time, 1) / span
    errors = noise * rng.standard_normal((2, time.size))
    return time, 1e-3 * diameter + 1e-6 * errors[0], 133.322 * (pressure + errors[1] / 20)


def write_table(path, columns):
    rows = [
        ",".join(f"{value:.7g}" for value in row) for row in zip(*columns.values(), strict=True)
    ]
    path.write_text("\n".join([",".join(columns), *rows, ""]), encoding="utf-8")
    return path


def waveform_table(path, pressure=True, **wall):
    time, diameter, pascals = wall_waveform(**wall)
    columns = {"time (s)": time, "diameter (mm)": 1e3 * diameter}
    return write_table(path, columns | ({"pressure (mmHg)": pascals / 133.322} if pressure else {}))


def read_csv(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def is_one_sentence(message):
    text = str(message).strip()
    return text.endswith(".") and "\n" not in text and ". " not in text and "Traceback" not in text
