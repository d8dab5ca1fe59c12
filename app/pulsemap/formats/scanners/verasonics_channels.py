"""A Verasonics workspace's channel data: where each acquisition lies, and how it was wired."""

from collections.abc import Callable

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.errors import ScanError
from pulsemap.formats.channel_data import ChannelData
from pulsemap.formats.containers.tree import Node, at, complex_of, items, number, numbers
from pulsemap.formats.limits import damaged
from pulsemap.formats.provenance import Provenance, Stated
from pulsemap.formats.repeated_transmits import Instants
from pulsemap.formats.scanners.verasonics_sequence import Sequence
from pulsemap.formats.wavefronts import focused

# Ticks of the converter for each pair of I and Q, in the bandwidth sampling modes.
TICKS_PER_PAIR = {"BS100BW": 4, "BS50BW": 8}


def channel_data(
    root: Node,
    sequence: Sequence,
    rows_of: Callable[[int, slice], Array],
    size: tuple[int, int],
    order: list[int],
    sound: Stated,
    provenance: Provenance,
) -> ChannelData:
    """Describes one receive buffer.

    Parameters
    ----------
    root : Node
        The workspace.
    sequence : Sequence
        What the script acquires into the buffer.
    rows_of : callable
        Gives some rows of a buffer frame, as (channel, row).
    size : tuple of int
        Of a buffer frame, as (channel, row).
    order : list of int
        The buffer's frames, from the oldest.
    sound : Stated
        The sound speed, in m/s.
    provenance : Provenance
        Names the file, and takes the facts, doubts and notes of this reading.

    Returns
    -------
    ChannelData
        Whose source gives (frame, transmit, channel, sample).

    Raises
    ------
    ScanError
        If the settings are missing or do not fit the buffer, the waves are focused, or the sampling
        is interleaved.
    """
    provenance.format = "Verasonics channel data"
    frequency = 1e6 * (number(root, "Trans", "frequency") or 0.0)
    positions = numbers(root, "Trans", "ElementPos")
    wavelength = sound.value / frequency
    if not sequence.acquisitions or positions is None or positions.ndim != 2 or len(positions) < 3:
        raise ScanError(
            f"{provenance.name} does not say how RcvData was acquired: save Trans, TX, "
            "Receive and Event too."
        )
    shots = sequence.acquisitions[: sequence.cycle]
    count = positions.shape[1]
    if any((number(each.transmit, "focus") or 0) > 0 for each in shots):
        raise focused(provenance.name)
    if _multiplexer(root) is None and len({number(each.receive, "aperture") for each in shots}) > 1:
        raise ScanError(
            f"The aperture of {provenance.name} moves, "
            "but Trans.HVMux does not say over which elements: "
            "save the whole of Trans."
        )
    wiring = np.array([_wiring(root, each.receive, count, size[0], provenance) for each in shots])
    periods = np.array([_delays(root, each.transmit, count, provenance) for each in shots])
    delays = periods / frequency
    receive = shots[0].receive
    first, length = _rows(sequence, size[1], provenance)
    mode = at(receive, "sampleMode")
    rate = number(receive, "decimSampleRate")  # MHz
    if mode == "NS200BWI":
        raise ScanError(
            f"{provenance.name} is sampled in the interleaved mode NS200BWI, which is not read: "
            "beamform it first."
        )
    paired = TICKS_PER_PAIR.get(mode) if isinstance(mode, str) else None

    def get(frame: int, images: slice, samples: slice) -> Array:
        rows = first.reshape(-1, sequence.cycle)[images]
        block = rows_of(frame, slice(int(rows.min()), int(rows.max()) + length))
        acquisitions = []
        for image in rows - rows.min():
            acquisitions.append([block[:, row : row + length] for row in image])
        data: Array = np.array(acquisitions)
        if paired:
            data = complex_of(data[..., 0::2], -data[..., 1::2].astype(np.float32))
        return data[..., samples]

    unit = 1e-3 if at(root, "Trans", "units") == "mm" else wavelength
    depth = number(receive, "startDepth")  # in wavelengths, as is the lens
    lens = (number(root, "Trans", "lensCorrection") or 0.0) * unit / wavelength
    pulses = items(root.get("TW"))
    waveform = int(number(shots[0].transmit, "waveform") or 1)
    pulse = pulses[waveform - 1] if 1 <= waveform <= len(pulses) else None
    start = None
    if depth is not None:
        start = (2 * depth - (number(pulse, "peak") or 0.0) - 2 * lens) / frequency
    demodulation = 1e6 * (number(receive, "demodFrequency") or (rate or 0.0) / 4)
    sent = number(pulse, "Parameters") if at(pulse, "type") == "parametric" else None
    sent_frequency = None if sent is None else 1e6 * sent
    sampling_frequency = None if rate is None else 1e6 * rate / (paired or 1)
    return ChannelData(
        source=Instants(order, sequence.images, get),
        shape=(
            len(order) * sequence.images,
            sequence.cycle,
            size[0],
            length // (2 if paired else 1),
        ),
        complex=bool(paired),
        time=sequence.times(len(order), sequence.images),
        element_x=Stated(unit * positions[0], "from Trans.ElementPos"),
        element_y=unit * positions[1],
        element_z=unit * positions[2],
        wiring=wiring,
        delays=delays,
        transmit_time=Stated(np.array([each.time for each in shots]), "from timeToNextAcq"),
        start_time=Stated(start, "from startDepth, TW.peak and the lens"),
        sampling_frequency=Stated(sampling_frequency, "from Receive.decimSampleRate"),
        centre_frequency=Stated(frequency, "from Trans.frequency"),
        other_frequencies=(
            Stated(demodulation, "from Receive.demodFrequency"),
            Stated(sent_frequency, "from TW.Parameters"),
        ),
        mixed=demodulation,
        quadrature_lag=1e-6 / rate if paired and rate else 0.0,
        sound_speed=sound,
    )


def _multiplexer(root: Node) -> Floats | None:
    """The channel of each element as (aperture, element), from 1. None without a multiplexer.

    The table is called ApertureES from version 4 of Vantage, and Aperture before.
    """
    tables = (numbers(root, "Trans", "HVMux", name) for name in ("ApertureES", "Aperture"))
    return next((each for each in tables if each is not None and each.ndim == 2), None)


def _channels(root: Node, event: Node, count: int) -> Floats:
    """The channel of each of `count` elements in a TX or a Receive, from 1, or 0 for none."""
    connectors = (numbers(root, "Trans", name) for name in ("Connector", "ConnectorES"))
    connector = next(
        (each.ravel() for each in connectors if each is not None), np.arange(1.0, count + 1)
    )
    table = _multiplexer(root)
    aperture = int(number(event, "aperture") or 0)
    if table is None or not 1 <= aperture <= len(table):
        return connector
    chosen: Floats = table[aperture - 1]
    # Some tables only mark the aperture's elements with a 1, and leave the wiring to the connector.
    only_marks = chosen.max() == 1 and chosen.size == connector.size
    return chosen * connector if only_marks else chosen


def _for_all_elements(values: Floats, channels: Floats) -> Floats | None:
    """One value for each element, as a multiplexed probe may list those of its aperture alone.

    NaN outside the aperture, and None if the number of values fits neither.
    """
    connected = channels > 0
    spread = np.full(channels.size, np.nan)
    if values.size not in (channels.size, connected.sum()):
        return None
    spread[connected] = (
        values.ravel()[connected] if values.size == channels.size else values.ravel()
    )
    return spread


def _wiring(root: Node, receive: Node, count: int, columns: int, provenance: Provenance) -> Array:
    """The column of RcvData that holds each element, or -1 for one that was not listened to."""
    channels = _channels(root, receive, count)
    weights = numbers(receive, "Apod")
    if weights is not None:
        spread = _for_all_elements(weights, channels)
        if spread is not None:
            channels = np.where(spread == 0, 0, channels)
    if channels.size != count or not (
        0 <= channels.min() <= channels.max() <= columns and channels.any()
    ):
        raise ScanError(
            f"The probe of {provenance.name} is wired to channels that RcvData lacks: "
            "save the whole buffer."
        )
    return np.asarray(channels - 1, int)


def _delays(root: Node, wave: Node, count: int, provenance: Provenance) -> Floats:
    """Each element's transmit delay in periods, and NaN for one that does not fire."""
    delay, firing = numbers(wave, "Delay"), numbers(wave, "Apod")
    if delay is None or (firing is not None and firing.size != delay.size):
        raise damaged(provenance.path)
    listed = np.where(1 if firing is None else firing.ravel(), delay.ravel(), np.nan)
    spread = _for_all_elements(listed, _channels(root, wave, count))
    if spread is None or spread.size != count:
        raise ScanError(
            f"TX in {provenance.name} does not match the probe's aperture: "
            "save Trans and TX together."
        )
    return spread


def _rows(sequence: Sequence, rows: int, provenance: Provenance) -> tuple[Array, int]:
    """Each acquisition's first row, and how many it has."""
    ends = []
    for each in sequence.acquisitions:
        ends.append([number(each.receive, name) or 0 for name in ("startSample", "endSample")])
    first, last = np.clip(ends, 0, rows + 1).astype(int).T
    length = int(last[0] - first[0] + 1)
    if first.min() < 1 or last.max() > rows or np.ptp(last - first) or length < 2 or length % 2:
        raise ScanError(
            f"Receive in {provenance.name} does not match the rows of RcvData: "
            "save both after the acquisition."
        )
    return first - 1, length
