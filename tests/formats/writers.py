"""Writers of other people's formats.

Each uses the format's own library where PyPI has one, and otherwise follows its description.
"""

import io
import struct
import tarfile
import zlib

import h5py
import hdf5plugin
import hdf5storage
import numpy as np
import pydicom
import pyuff_ustb as uff
import scipy.fft
import scipy.io
from lzallright import LZOCompressor
from PIL import Image
from pydicom import uid
from pydicom.encaps import encapsulate

from tests.channels import FREQUENCY, SOUND_SPEED, crossings, firing_delays
from tests.scenes import write_video

MATLAB_73 = {"store_python_metadata": False, "matlab_compatible": True, "gzip_compression_level": 1}


def mat(path, version=7, **variables):
    """Axes are as MATLAB would show them. Version 6 is not compressed."""
    if version == 7.3:
        hdf5storage.writes(variables, filename=str(path), options=hdf5storage.Options(**MATLAB_73))
    else:
        scipy.io.savemat(path, variables, do_compression=version == 7, appendmat=False)
    return path


def structs(entries):
    array = np.empty((1, len(entries)), [(name, object) for name in entries[0]])
    for number, entry in enumerate(entries):
        array[0, number] = tuple(
            np.float64(each) if isinstance(each, int) else each for each in entry.values()
        )
    return array


def cell(*contents):
    array = np.empty((len(contents), 1), object)
    for number, content in enumerate(contents):
        array[number, 0] = content
    return array


def verasonics_script(
    angles, images, rate, *, frames=2, pause=0.0, rows=0, delays=None, receive=()
):
    """Each buffer frame holds `images`, and is followed by a `pause`."""
    between, count = 50.0, len(angles) * images
    last = 1e6 / rate - between * (len(angles) - 1)
    delays = np.zeros((len(angles), 8)) if delays is None else delays
    receives = [
        {
            "bufnum": 1,
            "framenum": frame + 1,
            "acqNum": n + 1,
            "mode": 0,
            "startSample": n * rows + 1,
            "endSample": (n + 1) * rows,
            **dict(receive),
        }
        for frame in range(frames)
        for n in range(count)
    ]

    def control(n):
        return (
            np.array([3.0, 4.0])
            if n % count == count - 1
            else 2
            if (n + 1) % len(angles) == 0
            else 1
        )

    events = [
        {"tx": n % len(angles) + 1, "rcv": n + 1, "seqControl": control(n)}
        for n in range(len(receives))
    ]
    controls = [
        {"command": "timeToNextAcq", "argument": each}
        for each in (between, last, last + 1e6 * pause)
    ]
    return {
        "TX": structs(
            [
                {
                    "Steer": np.array([angle, 0.0]),
                    "focus": 0,
                    "Delay": delay,
                    "Apod": np.ones(delay.size),
                }
                for angle, delay in zip(angles, delays, strict=True)
            ]
        ),
        "Receive": structs(receives),
        "Event": structs([*events, {"tx": 0, "rcv": 0, "seqControl": 0}]),
        "SeqControl": structs(
            [*controls, {"command": "transferToHost", "argument": np.zeros((0, 0))}]
        ),
    }


def verasonics_iq(path, scan, version, pages=25, pause=0.0, split=False, newest=7, **more):
    iq, geometry = scan.read(0, scan.frames), scan.geometry
    wavelength = scan.sound_speed / scan.centre_frequency
    ring = np.roll(iq.reshape(-1, pages, 1, *iq.shape[1:]), newest, axis=0).T
    grid = {
        "PDelta": np.array([geometry.line_spacing, 0, geometry.depth_step]) / wavelength,
        "Origin": np.array([-60, 0, geometry.first_depth / wavelength]),
    }
    return mat(
        path,
        version,
        **(
            {"IData": cell(ring.real), "QData": cell(ring.imag)}
            if split
            else {"IQData": cell(ring)}
        ),
        Trans={"frequency": scan.centre_frequency / 1e6},
        Resource={
            "Parameters": {"speedOfSound": scan.sound_speed},
            "InterBuffer": {"lastFrame": float(newest)},
        },
        PData=structs(
            [
                {"Size": np.array([9.0, 9, 1]), "PDelta": np.ones(3), "Origin": np.ones(3)},
                {"Size": np.array([*ring.shape[:2], 1.0]), **grid},
            ]
        ),
        **verasonics_script([0.0, 0.1], pages, scan.frame_rate, pause=pause),
        **more,
    )


def verasonics_channels(
    path, analytic, probe, rate, mode="NS200BW", version=7, images=20, newest=3
):
    if mode == "BS100BW":  # the scanner keeps that band alone
        band = np.abs(np.fft.fftfreq(probe.samples, 1 / probe.sampling) / FREQUENCY - 1) < 0.45
        analytic = scipy.fft.ifft(scipy.fft.fft(analytic) * band)
    rf = np.rint(analytic.real).astype(np.int16)
    if mode == "BS100BW":
        rf = rf.reshape(*rf.shape[:-1], -1, 4)[..., :2].reshape(*rf.shape[:-1], -1)
    rows, connector = rf.shape[-1], np.random.default_rng(0).permutation(probe.elements)
    buffer = np.zeros(
        (len(rf) // images, probe.elements, images * len(probe.angles) * rows + 128), np.int16
    )
    buffer[:, connector, :-128] = (
        rf.reshape(len(buffer), -1, probe.elements, rows)
        .transpose(0, 2, 1, 3)
        .reshape(len(buffer), probe.elements, -1)
    )
    peak, lens = 1.5, 0.6  # periods, and mm
    depth = (probe.start * FREQUENCY + peak + 2e-3 * lens * FREQUENCY / SOUND_SPEED) / 2
    receive = {
        "startDepth": depth,
        "sampleMode": mode,
        "decimSampleRate": probe.sampling / 1e6,
        "demodFrequency": probe.sampling / 4e6,
    }
    positions = np.column_stack([1e3 * probe.x, np.zeros((probe.elements, 3))])
    return mat(
        path,
        version,
        RcvData=cell(np.roll(buffer, newest, axis=0).T),
        Trans={
            "frequency": FREQUENCY / 1e6,
            "units": "mm",
            "ElementPos": positions,
            "lensCorrection": lens,
            "Connector": connector[:, None] + 1.0,
        },
        TW={"peak": peak},
        Resource={
            "Parameters": {"speedOfSound": SOUND_SPEED},
            "RcvBuffer": {"lastFrame": float(newest)},
        },
        **verasonics_script(
            probe.angles,
            images,
            rate,
            rows=rows,
            delays=firing_delays(probe) * FREQUENCY,
            receive=receive,
        ),
    )


def uff_channel_data(
    data, probe, rate, frequency=FREQUENCY, mixed=0.0, delays=None, distance=np.inf
):
    waves = [
        uff.Wave(
            wavefront=uff.Wavefront.plane if np.isinf(distance) else uff.Wavefront.spherical,
            source=uff.Point(distance=distance, azimuth=angle, elevation=0.0),
            delay=0.0 if delays is None else delays[number],
            sound_speed=SOUND_SPEED,
        )
        for number, angle in enumerate(probe.angles)
    ]
    array = uff.LinearArray(
        N=probe.elements, pitch=probe.pitch, element_width=probe.pitch, element_height=5e-3
    )
    return uff.ChannelData(
        data=data.T,
        sampling_frequency=probe.sampling,
        initial_time=probe.start,
        sound_speed=SOUND_SPEED,
        modulation_frequency=mixed,
        PRF=rate * len(waves),
        pulse=uff.Pulse(center_frequency=frequency),
        probe=array,
        sequence=waves,
    )


def uff_channels(path, data, probe, rate, **more):
    uff_channel_data(data, probe, rate, delays=-crossings(probe), **more).write(
        str(path), "acquired", ignore_missing_compulsory_fields=True
    )
    return path


def uff_lines(path, scan, probe, as_matlab=False):
    """The analytic signal, with a scrap of channel data beside it for the frequency and rate."""
    geometry = scan.geometry
    analytic = scan.read(0, scan.frames) * np.exp(
        1j * scan.carrier * np.arange(geometry.samples)
    ).astype(np.complex64)
    pixels = analytic.reshape(scan.frames, 1, 1, -1)
    grid = uff.LinearScan(x_axis=geometry.line_x - 0.019, z_axis=geometry.depths)
    uff.BeamformedData(scan=grid, data=pixels if as_matlab else pixels.T, frame_rate=1).write(
        str(path), "b_data", ignore_missing_compulsory_fields=True
    )
    scrap = np.zeros((1, len(probe.angles), probe.elements, 16), np.float32)
    uff_channel_data(scrap, probe, scan.frame_rate, scan.centre_frequency).write(
        str(path), "channel_data", ignore_missing_compulsory_fields=True
    )
    return path


def zea(path, content, values, scan, siblings=(), probe=(), legacy=False, ecg=None):
    with h5py.File(path, "w") as file:
        track = file if legacy else file.create_group("tracks/track_0")
        if not legacy:
            file.attrs["zea_version"] = "0.1.8"
        name = f"data/{content}" + ("" if legacy or content == "raw_data" else "/values")
        track.create_dataset(
            name, data=values, chunks=(1, *values.shape[1:]), **hdf5plugin.Blosc("zstd", 1)
        )
        track.update(
            {f"data/{content}/{key}": np.float32(value) for key, value in dict(siblings).items()}
        )
        track.update({f"scan/{key}": np.float32(value) for key, value in scan.items()})
        file.update(
            {
                f"{'scan' if legacy else 'probe'}/{key}": np.float32(value)
                for key, value in dict(probe).items()
            }
        )
        if ecg is not None:
            file.update(
                {
                    "metadata/ecg/samples": ecg.values,
                    "metadata/ecg/sampling_frequency": ecg.sample_rate,
                    "metadata/ecg/start_time_offset": ecg.start_time,
                }
            )
    return path


def zea_lines(path, scan):
    geometry, data = scan.geometry, scan.read(0, scan.frames)
    if scan.kind == "iq":
        data = data * np.exp(1j * scan.carrier * np.arange(geometry.samples))
    values = np.stack(
        [data.real, data.imag] if scan.kind == "iq" else [data],
        -1,
        dtype=np.float32,
        casting="unsafe",
    ).swapaxes(1, 2)
    x, z = geometry.position(np.arange(scan.lines), geometry.depths[:, None])
    siblings = {"coordinates": np.stack([x - 0.019, 0 * x, z], -1), "timestamps": scan.frame_time}
    acoustics = {
        "center_frequency": scan.centre_frequency,
        "sound_speed": scan.sound_speed,
        "focus_distances": [0.0],
    }
    return zea(path, "beamformed_data", values, acoustics, siblings, ecg=scan.signals["ecg"])


def zea_channels(path, analytic, probe, rate, iq=False, legacy=False, **stated):
    frames, waves = analytic.shape[:2]
    mixed, step = 0.9 * FREQUENCY, 2 if iq else 1
    baseband = (
        analytic
        * np.exp(-2j * np.pi * mixed * np.arange(probe.samples) / probe.sampling).astype(
            np.complex64
        )
    )[..., ::step]
    values = np.stack([baseband.real, baseband.imag] if iq else [analytic.real], -1).swapaxes(2, 3)
    scan = {
        "sampling_frequency": probe.sampling / step,
        "center_frequency": FREQUENCY,
        "demodulation_frequency": mixed,
        "sound_speed": SOUND_SPEED,
        "initial_times": np.full(waves, probe.start + 1 / FREQUENCY),
        "t0_delays": firing_delays(probe),
        "tx_apodizations": np.ones((waves, probe.elements)),
        "focus_distances": np.full(waves, np.inf),
        "time_to_next_transmit": np.tile(
            [*[1e-4] * (waves - 1), 1 / rate - 1e-4 * (waves - 1)], (frames, 1)
        ),
    }
    geometry = {"probe_geometry": np.column_stack([probe.x, np.zeros((probe.elements, 2))])}
    return zea(
        path,
        "raw_data",
        np.rint(values).astype(np.int16),
        scan | stated,
        probe=geometry,
        legacy=legacy,
    )


def ultrasonix(
    path, frames, kind=16, rate=800, sampling=24_000_000, tags=False, sent=6e6, density=128
):
    """`frames` are as they lie in the file."""
    size = frames.shape[1:3] if kind in (16, 2) else frames.shape[2:0:-1]
    header = [
        kind,
        len(frames),
        *size,
        8 * frames[0, 0, 0].nbytes,
        *[0] * 8,
        2,
        int(sent),
        sampling,
        rate,
        density,
        0,
    ]
    path.write_bytes(
        struct.pack("<19i", *header)
        + b"".join(struct.pack("<i", n) * tags + frame.tobytes() for n, frame in enumerate(frames))
    )
    return path


def lzop(data, block=2**18):
    header = (
        struct.pack(">HHHBBIIIIB", 0x1040, 0x20A0, 0x0940, 1, 5, 0x03000001, 0o100644, 0, 0, 1)
        + b"a"
    )
    parts = [b"\x89LZO\x00\r\n\x1a\n", header, struct.pack(">I", zlib.adler32(header))]
    for start in range(0, len(data), block):
        raw = data[start : start + block]
        stored = min(raw, bytes(LZOCompressor().compress(raw)), key=len)
        parts += [struct.pack(">III", len(raw), len(stored), zlib.adler32(raw)), stored]
    return b"".join([*parts, bytes(4)])


def clarius(
    path, frames, times, sampling, elements=None, more="", rate=None, duration="", shared=1
):
    """A tar, .raw.lzo or .raw, by the name. `frames` are (frame, line, sample[, I and Q])."""
    size = frames[0, 0, 0].nbytes
    raw = struct.pack("<5I", {4: 0, 1: 1, 2: 2}[size], *frames.shape[:3], size)
    raw += b"".join(
        struct.pack("<Q", 10**18 + round(1e9 * time)) + frame.tobytes()
        for time, frame in zip(times, frames, strict=True)
    )
    lines = [
        "  - "
        f"{{rx element: {each}, tx element: {n // shared}, "
        f"angle: 0 °{duration and ', duration: ' + duration}}}\n"
        for n, each in enumerate(
            30 + 4 * np.arange(frames.shape[1]) if elements is None else elements
        )
    ]
    settings = (
        f"frame rate: {rate or 1 / (times[1] - times[0]):.0f} Hz\ntransmit frequency: 6 MHz\n"
    )
    settings += "tgc: { 0.00mm, 23.00dB }{ 30.00mm, 26.00dB }\n"
    settings += (
        f"sampling rate: {sampling / 1e6:g} MHz\ndelay samples: 1\nlines:\n{''.join(lines)}{more}"
    )
    if path.suffix != ".tar":
        path.write_bytes(lzop(raw) if path.suffix == ".lzo" else raw)
        path.with_name(path.name.split(".")[0] + ".yml").write_text(settings, "utf-8")
        return path
    with tarfile.open(path, "w") as archive:
        for name, content in {
            "2026_env.raw": bytes(40),
            "2026_rf.raw.lzo": lzop(raw),
            "2026_rf.yml": settings.encode(),
        }.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return path


def item(**fields):
    dataset = pydicom.Dataset()
    dataset.update(fields)
    return dataset


def region(left, top, right, bottom, pixel, kind=1, width=None):
    corners = dict(
        zip(("MinX0", "MinY0", "MaxX1", "MaxY1"), (left, top, right, bottom), strict=True)
    )
    units = {
        "PhysicalUnitsXDirection": 3,
        "PhysicalUnitsYDirection": 3,
        "PhysicalDeltaX": 100 * (width or pixel),
        "PhysicalDeltaY": 100 * pixel,
    }
    return item(
        RegionSpatialFormat=1,
        RegionDataType=kind,
        **units,
        **{f"RegionLocation{key}": value for key, value in corners.items()},
    )


def dicom(path, pictures, pixel=None, syntax="plain", colours="MONOCHROME2", **fields):
    """`pictures` are (frame, row, column) grey bytes. A field that is None is left out."""
    frames, rows, columns = pictures.shape
    regions = pixel and [
        region(0, 0, 3, 3, 0.0, kind=13),
        region(0, 0, columns - 1, rows - 1, pixel),
    ]
    usual = {
        "SOPClassUID": uid.UltrasoundMultiFrameImageStorage,
        "PatientName": "Testperson^Ann",
        "PatientID": "ID-4711",
        "PatientBirthDate": "19700102",
        "FrameTime": "33.333333",
        "SequenceOfUltrasoundRegions": regions,
    }
    header = item(
        **{key: value for key, value in (usual | fields).items() if value is not None},
    )
    stored = {"MONOCHROME2": pictures, "RGB": np.stack([pictures] * 3, -1)}.get(
        colours, 255 - pictures
    )
    header.set_pixel_data(stored if frames > 1 else stored[0], colours, 8)
    if colours == "PALETTE COLOR":
        for colour in ("Red", "Green", "Blue"):
            table = (257 * np.arange(255, -1, -1)).astype("<u2").tobytes()
            header.add_new(f"{colour}PaletteColorLookupTableDescriptor", "US", [256, 0, 16])
            header.add_new(f"{colour}PaletteColorLookupTableData", "OW", table)
    if syntax == "rle":
        header.compress(uid.RLELossless, encoding_plugin="pydicom")
    elif syntax in ("jpeg", "jpeg2000", "h264"):
        streams = [io.BytesIO() for _ in stored]
        for stream, picture in zip(streams, stored, strict=True):
            Image.fromarray(picture).save(
                stream, "JPEG2000" if syntax == "jpeg2000" else "JPEG", quality=95, no_jp2=True
            )
        parts = (
            [write_video(path.with_suffix(".mp4"), pictures, "libx264").read_bytes()]
            if syntax == "h264"
            else [each.getvalue() for each in streams]
        )
        header.PixelData = encapsulate(parts, has_bot=syntax != "h264")
        header["PixelData"].is_undefined_length, header["PixelData"].VR = True, "OB"
        header.PhotometricInterpretation = "YBR_FULL_422" if colours == "RGB" else colours
        header.file_meta.TransferSyntaxUID = {
            "jpeg": uid.JPEGBaseline8Bit,
            "jpeg2000": uid.JPEG2000Lossless,
            "h264": uid.MPEG4HP41,
        }[syntax]
    elif syntax != "plain":
        header.file_meta.TransferSyntaxUID = {
            "implicit": uid.ImplicitVRLittleEndian,
            "deflated": uid.DeflatedExplicitVRLittleEndian,
        }[syntax]
    header.save_as(path, enforce_file_format=True)
    return path


def enhanced_dicom(path, pictures, times, by_offsets=True):
    """Enhanced US with pixels of 0.1 mm, timed by offsets (s) or by the clock."""

    def timing(time):
        if by_offsets:
            return item(TemporalPositionSequence=[item(TemporalPositionTimeOffset=float(time))])
        return item(
            FrameContentSequence=[item(FrameAcquisitionDateTime=f"202603021200{10 + time:09.6f}")]
        )

    return dicom(
        path,
        pictures,
        FrameTime=None,
        SOPClassUID=uid.EnhancedUSVolumeStorage,
        SharedFunctionalGroupsSequence=[
            item(PixelMeasuresSequence=[item(PixelSpacing=[0.1, 0.1])])
        ],
        PerFrameFunctionalGroupsSequence=[timing(time) for time in times],
    )
