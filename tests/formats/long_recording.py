"""A replica of a file of the UW-Carotid RF collection.

It has the layout and the full size, with only some frames written. The shapes are those of its data
card, and the chunks and their compression those of zea 0.1.4. The card gives no frame rate and no
sampling frequency, so those are guesses.
"""

import h5py
import hdf5plugin
import numpy as np

from tests.channels import FREQUENCY, SOUND_SPEED, Artery, Probe, crossings, firing_delays

FRAMES, RATE, BEAT = 36_000, 3000, 2250  # in all, in a second, and in a heartbeat
PROBE = Probe(
    elements=128, pitch=0.3048e-3, angles=tuple(np.radians([-10, 10])), sampling=50e6, samples=2048
)
ARTERY = Artery(PROBE, speed=5.0, rate=RATE, depth=15e-3, scatterers=700, period=BEAT / RATE)
PICTURES = ("image", "power_doppler", "color_doppler", "vector_velocity_x", "vector_velocity_z")
SHAPE = FRAMES, 2, PROBE.samples, PROBE.elements, 1


def _frame(number):
    rf = ARTERY.echoes(-crossings(PROBE), [number]).real[0].swapaxes(1, 2)
    return np.rint(rf + 8 * np.random.default_rng(number).standard_normal(rf.shape, np.float32))[
        ..., None
    ]


def write(path, frames):
    """Frames a heartbeat apart are the same, so each is made and compressed once."""
    packing = hdf5plugin.Blosc("zstd", 1, hdf5plugin.Blosc.BITSHUFFLE)
    with h5py.File(path, "w") as file:
        _describe(file, packing)
        data = file.create_dataset(
            "tracks/track_0/data/raw_data", SHAPE, "f4", chunks=(1, *SHAPE[1:]), **packing
        )
        made = {}
        for frame in frames:
            if frame % BEAT in made:
                _, chunk = data.id.read_direct_chunk((made[frame % BEAT], 0, 0, 0, 0))
                data.id.write_direct_chunk((frame, 0, 0, 0, 0), chunk)
            else:
                data[frame] = _frame(frame % BEAT)
                made[frame % BEAT] = frame
    return path


def _describe(file, packing):
    file.attrs["zea_version"] = "0.1.4"
    file.update(
        {"metadata/subject/age": np.uint8(31), "metadata/subject/sex": "F", "probe/name": "L14-5"}
    )
    file["probe/probe_geometry"] = np.float32(
        np.column_stack([PROBE.x, np.zeros((PROBE.elements, 2))])
    )
    x, z = np.meshgrid(np.linspace(-0.019, 0.019, 381), np.linspace(0, 0.03, 301))
    for name in PICTURES:
        group = file.create_group(f"tracks/track_0/data/{name}")
        group.create_dataset("values", (FRAMES, *x.shape), "f4", chunks=(1, *x.shape), **packing)
        group["coordinates"] = np.float32(np.stack([x, 0 * x, z], -1))
    scan = {
        "sampling_frequency": PROBE.sampling,
        "center_frequency": FREQUENCY,
        "demodulation_frequency": FREQUENCY,
        "sound_speed": SOUND_SPEED,
        "initial_times": np.zeros(2),
        "t0_delays": firing_delays(PROBE),
        "tx_apodizations": np.ones((2, PROBE.elements)),
        "focus_distances": np.zeros(2),
        "transmit_origins": np.zeros((2, 3)),
        "polar_angles": PROBE.angles,
        "time_to_next_transmit": np.full((FRAMES, 2), 0.5 / RATE),
    }
    file.update({f"tracks/track_0/scan/{key}": np.float32(value) for key, value in scan.items()})
