import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pulsemap import Settings, open_scan
from pulsemap.analysis import preparing
from pulsemap.analysis.pipeline import Pipeline
from pulsemap.core.progress import Cancelled, no_progress
from pulsemap.imaging.beamformer import Beamformer
from pulsemap.imaging.cache import BlockCache
from pulsemap.scan.source import ALL
from tests.channels import FREQUENCY, SOUND_SPEED, Artery, Probe, write_channels
from tests.scenes import up_to_the_headline

PROBE = Probe(elements=48, angles=(-0.15, 0.0, 0.1))
X, Z = PROBE.x[[10, 30]], np.array([6e-3, 10.5e-3])
STRENGTH = np.array([1.0, -0.5], np.float32)


def plain(x, z, f_number, taper, cycles):
    """Delay-and-sum of the two points' echoes in closed form, with nothing sampled."""
    aside = np.abs(x[:, None, None] - PROBE.x) / (z[:, None] / (2 * f_number))
    weight = (aside <= 1) * taper(aside)
    image = 0
    for angle in PROBE.angles:

        def time(x, z, angle=angle):
            return (z * np.cos(angle) + x * np.sin(angle) + np.hypot(x - PROBE.x, z)) / SOUND_SPEED

        for at, depth, strength in zip(X, Z, STRENGTH, strict=True):
            late = time(x[:, None, None], z[:, None]) - time(at, depth)
            heard = np.cos(0.5 * np.pi * np.clip((at - PROBE.x) / (0.7 * depth), -1, 1)) ** 2
            echo = (
                strength
                * heard
                * np.exp(-0.5 * (late * FREQUENCY / cycles) ** 2 + 2j * np.pi * FREQUENCY * late)
            )
            image = image + (weight * echo).sum(-1)
    return (
        image
        / np.sqrt(3 * np.sum(weight[24] ** 2, axis=-1))
        * np.exp(-4j * np.pi * FREQUENCY * z / SOUND_SPEED)
    )


@pytest.mark.parametrize(
    ("settings", "taper"),
    [
        ({"f_number": 1.0, "apodisation": "flat"}, np.ones_like),
        ({"f_number": 2.0, "apodisation": "hann"}, lambda u: np.cos(0.5 * np.pi * u) ** 2),
    ],
)
@pytest.mark.parametrize(
    ("sampling", "iq", "cycles"),
    [(20e6, False, 0.6), (31.25e6, False, 0.6), (10e6, True, 0.6), (20e6 / 3, False, 1.8)],
)
def test_the_image_is_that_of_a_plain_delay_and_sum(
    tmp_path, sampling, iq, cycles, settings, taper
):
    """The last case is band-pass sampled, which needs a longer pulse."""
    probe = replace(
        PROBE, sampling=sampling, samples=int(17e-6 * sampling), pulse=cycles / FREQUENCY
    )
    echoes = probe.echoes(X, Z, STRENGTH)
    data = (
        echoes * np.exp(-2j * np.pi * FREQUENCY * np.arange(probe.samples) / sampling)
        if iq
        else echoes.real
    )
    with open_scan(write_channels(tmp_path / "a.h5", data, probe), **settings) as scan:
        image, expected = (
            scan.read(0, 1)[0],
            plain(PROBE.x, scan.geometry.depths, settings["f_number"], taper, cycles),
        )
    assert np.linalg.norm(image - expected) < 0.06 * np.linalg.norm(expected)
    assert np.abs(image).argmax() == np.abs(expected).argmax()


def test_another_sound_speed_moves_the_echoes(tmp_path):
    path = write_channels(tmp_path / "a.h5", PROBE.echoes(X, Z, STRENGTH).real, PROBE)
    with open_scan(path, sound_speed=1480) as scan:
        depth = scan.geometry.depths[np.abs(scan.read(0, 1)[0, 30]).argmax()]
    assert depth == pytest.approx(Z[1] * 1480 / 1540, abs=0.06e-3)


@pytest.fixture
def long_file(tmp_path):
    data = np.random.default_rng(0).integers(-99, 99, (130, 3, 48, 64), np.int16)
    return write_channels(tmp_path / "a.h5", data, replace(PROBE, samples=64))


@pytest.fixture
def beamformed(monkeypatch):
    """How many frames each call beamformed."""
    calls, original = [], Beamformer.__call__
    monkeypatch.setattr(
        Beamformer,
        "__call__",
        lambda self, *given: calls.append(len(given[0])) or original(self, *given),
    )
    return calls


def cached():
    return sorted(Path(os.environ["PULSEMAP_CACHE"]).rglob("*.*"))


def test_the_first_frame_waits_for_no_other_and_cancelling_loses_nothing(long_file, beamformed):
    def cancel(step, fraction):
        if fraction > 0.5:
            raise Cancelled

    with open_scan(long_file) as scan:
        scan.read(0, 1)
        assert not beamformed
        with pytest.raises(Cancelled):
            scan.prepare(cancel, [ALL])
        assert sum(beamformed) == 96
        scan.prepare(no_progress, [ALL])
        whole = scan.read(0, 130)
        scan.store(no_progress)
    with open_scan(long_file) as scan:
        scan.prepare(no_progress, [ALL])
        assert np.array_equal(scan.read(20, 100, slice(5, 9)), whole[20:100, :, 5:9])
    assert sum(beamformed) == 130


def test_the_cache_is_not_used_for_other_settings_a_changed_file_or_when_damaged(long_file):
    def first(**settings):
        with open_scan(long_file, **settings) as scan:
            return scan.read(0, 32)

    usual = first()
    [block] = cached()
    block.write_bytes(block.read_bytes()[:1000])
    assert np.array_equal(first(), usual)
    assert not np.allclose(first(f_number=0.5), usual)
    write_channels(long_file, np.zeros((130, 3, 48, 64), np.int16), replace(PROBE, samples=64))
    assert not first().any()


def test_the_cache_keeps_to_its_size_and_gives_up_the_oldest(long_file, monkeypatch):
    monkeypatch.setenv("PULSEMAP_CACHE_GB", "0.001")
    kept = []
    for f_number in (1.0, 2.0):
        with open_scan(long_file, f_number=f_number) as scan:
            scan.prepare(no_progress, [ALL])
            scan.store(no_progress)
            assert scan.read(0, 130).all()
        kept.append(set(cached()))
        assert 0.5e6 < sum(each.stat().st_size for each in kept[-1]) <= 1e6
    assert not kept[0] & kept[1]


@pytest.mark.parametrize("scans", ["aaaaaa", "aabbcc"])
def test_blocks_written_at_once_to_a_slow_disk_keep_to_the_size(monkeypatch, scans):
    monkeypatch.setenv("PULSEMAP_CACHE_GB", "2.5e-6")
    opened = Path.open
    monkeypatch.setattr(Path, "open", lambda path, mode: time.sleep(0.02) or opened(path, mode))
    caches = {key: BlockCache(key) for key in scans}
    with ThreadPoolExecutor(len(scans)) as pool:
        list(
            pool.map(
                lambda block: caches[scans[block]].put(block, np.zeros(1000, np.uint8)),
                range(len(scans)),
            )
        )
    assert sum(each.stat().st_size for each in cached()) == 2000


def test_a_cache_that_cannot_be_written_changes_nothing(long_file, monkeypatch):
    with open_scan(long_file) as scan:
        usual = scan.read(0, 130)
    monkeypatch.setenv("PULSEMAP_CACHE", str(long_file))
    with open_scan(long_file) as scan:
        assert np.array_equal(scan.read(0, 130), usual)


def test_every_way_to_a_pixel_gives_the_same_value(long_file):
    with open_scan(long_file) as scan:
        single = np.concatenate([scan.read(frame, frame + 1) for frame in (3, 70, 129)])[..., 20:45]
        banded = scan.read(0, 130, slice(20, 45))[[3, 70, 129]]
        scattered = scan.read_frames([3, 70, 129], slice(20, 45))
    assert np.array_equal(banded, scattered)
    assert np.abs(single - banded).max() < 1e-4 * np.abs(banded).max()


@pytest.mark.parametrize("elements", [9, 10, 11, 37])
@pytest.mark.parametrize("frames", [5, 16])
def test_a_batch_and_a_single_frame_agree_for_any_number_of_elements(tmp_path, elements, frames):
    data = np.random.default_rng(elements).integers(-99, 99, (frames, 3, elements, 90), np.int16)
    path = write_channels(tmp_path / "a.h5", data, replace(PROBE, elements=elements, samples=90))
    with open_scan(path, f_number=0.5) as scan:
        single = scan.read(frames - 1, frames)[0]
        batch = scan.read_frames(range(frames))[-1]
    assert np.abs(single - batch).max() < 1e-4 * np.abs(batch).max()


@pytest.fixture
def artery_file(tmp_path):
    artery = Artery(Probe(angles=(0.0,), samples=700), frames=160)
    data = np.float32(artery.echoes().real)
    return write_channels(tmp_path / "a.h5", data, artery.probe, artery.rate)


def test_the_headline_does_not_wait_for_the_disk_and_the_next_opening_finds_it_cached(
    artery_file, beamformed
):
    at_the_headline = []
    with open_scan(artery_file) as scan:
        first = Pipeline(scan).run(Settings(), early=lambda _: at_the_headline.append(cached()))
    assert at_the_headline == [[]]
    made = sum(beamformed)
    with open_scan(artery_file) as scan:
        again = Pipeline(scan).run(Settings())
    assert sum(beamformed) - made == made - 160  # only the frames in which the walls are found
    assert np.array_equal(again.motion.diameter, first.motion.diameter)


def test_what_is_too_large_to_wait_in_memory_is_cached_at_once(long_file, monkeypatch):
    with open_scan(long_file) as scan:
        size = 8 * 130 * 48 * scan.geometry.samples
        monkeypatch.setattr("pulsemap.imaging.beamformed.DEFERRED_BYTES", size - 1)
        scan.prepare(no_progress, [ALL])
    assert sum(each.stat().st_size for each in cached()) == size


@pytest.mark.parametrize("hindrance", ["cancelled", "cache off"])
def test_what_was_not_stored_is_still_read_from_memory(
    long_file, beamformed, monkeypatch, hindrance
):
    def cancel(step, fraction):
        if fraction > 0.5:
            raise Cancelled

    if hindrance == "cache off":
        monkeypatch.setenv("PULSEMAP_CACHE_GB", "0")
    with open_scan(long_file) as scan:
        scan.prepare(no_progress, [ALL])
        before = scan.read(0, 130)
        with suppress(Cancelled):
            scan.store(cancel)
        assert len(cached()) == (3 if hindrance == "cancelled" else 0)
        assert np.array_equal(scan.read(0, 130), before)
    assert sum(beamformed) == 130


def test_only_the_depths_about_the_walls_are_made_and_a_poor_guess_of_them_changes_nothing(
    artery_file, tmp_path, monkeypatch
):
    with open_scan(artery_file) as scan:
        tracks = up_to_the_headline(scan).tracks
        scan.store(no_progress)
        whole = 8 * 160 * 80 * scan.geometry.samples
        assert 0.1 * whole < sum(each.stat().st_size for each in cached()) < 0.5 * whole
    monkeypatch.setattr(preparing, "TRAVEL", -1e-3)
    monkeypatch.setenv("PULSEMAP_CACHE", str(tmp_path / "another"))
    with open_scan(artery_file) as scan:
        assert np.array_equal(
            up_to_the_headline(scan).tracks["posterior"].depth, tracks["posterior"].depth
        )
