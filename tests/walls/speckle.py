"""Speckle that is shifted exactly, by Fourier's theorem and without the product's simulator."""

import numpy as np

from pulsemap.scan.geometry import Geometry
from pulsemap.scan.scan import Scan
from pulsemap.scan.source import FramesInMemory

CARRIER = np.pi / 2  # radians a sample
STEP = 1540 / (8 * 6e6)  # m; four samples a cycle at 6 MHz


def analytic_speckle(shifts, lines, samples, seed=0, carrier=CARRIER):
    """(frame, line, sample), each frame `shifts` samples deeper."""
    rng, angle = np.random.default_rng(seed), 2 * np.pi * np.fft.fftfreq(samples)
    spectrum = rng.standard_normal((lines, samples)) + 1j * rng.standard_normal((lines, samples))
    spectrum *= np.exp(-0.5 * ((angle - carrier) / (0.2 * carrier)) ** 2)
    echo = np.fft.ifft(spectrum * np.exp(-1j * angle * np.asarray(shifts)[:, None, None]))
    return echo / echo.std()


def speckle_scan(kind, shifts, frame_rate=1000.0, carrier=CARRIER):
    """The scan always claims `CARRIER`, whatever its echoes have."""
    echo = analytic_speckle(shifts, 24, 512, carrier=carrier)
    data = {
        "rf": echo.real,
        "iq": echo * np.exp(-1j * CARRIER * np.arange(512)),
        "bmode": np.clip(200 + 100 * np.log10(np.abs(echo)), 0, 255).astype(np.uint8),
    }[kind]
    return Scan(
        name="speckle",
        kind=kind,
        source=FramesInMemory(data),
        geometry=Geometry.of(3e-4 * np.arange(24), 0.0, STEP, 512),
        frame_time=np.arange(len(shifts)) / frame_rate,
        frame_rate=frame_rate,
        line_delay=np.zeros(24),
        centre_frequency=6e6,
        sound_speed=1540.0,
    )
