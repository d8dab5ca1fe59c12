"""The command line and the window, each started afresh."""

import json
import tempfile

import numpy as np

from tests.benchmarks.speed.inputs import PAPER_ARTERY, RF_SCENE, long_file, paper_file, rf_file
from tests.benchmarks.speed.measuring import Row, plain_read, run_module
from tests.formats.long_recording import ARTERY

RUNS = 3


def _analyse(path, truth):
    """With an empty cache of beamformed frames, and then once more."""
    times, again = [], []
    for _ in range(RUNS):
        with tempfile.TemporaryDirectory() as cache:
            result, _, seconds, memory = run_module(
                "pulsemap", "analyze", path, "--json", PULSEMAP_CACHE=cache
            )
            times.append(seconds)
            if result["scan"]["kind"] == "channel":
                again.append(
                    run_module("pulsemap", "analyze", path, "--json", PULSEMAP_CACHE=cache)[2]
                )
    speed = result["regions"][0]["estimates"]["two_wave"]["pwv_m_s"]
    assert abs(speed / truth - 1) < 0.02, f"{speed} for {truth}"
    return float(np.median(times)), memory, again and float(np.median(again))


def command_line():
    seconds, _, again = _analyse(paper_file(), PAPER_ARTERY.speed)
    job = "`analyze` of 1,600 frames × 5 angles × 128 elements, 25 mm deep"
    yield Row(
        job,
        "20 s",
        f"{seconds:.1f} s; {again:.1f} s from the cache",
        seconds < 20,
        plain_read(paper_file()),
    )
    short, _, _ = _analyse(rf_file(), RF_SCENE.tube.speeds[0])
    yield Row(
        "`analyze` of 1,600 × 128 × 650 RF, every method",
        "4 s",
        f"{short:.1f} s",
        short < 4,
        plain_read(rf_file()),
    )
    long, memory, _ = _analyse(rf_file(10), RF_SCENE.tube.speeds[0])
    measured, met = (
        f"{long / short:.1f} times ({long:.1f} s), {memory / 2**30:.2f} GiB",
        long <= 11 * short and memory < 2**30,
    )
    yield Row(
        "The same, ten times as long", "11 times, 1 GiB", measured, met, plain_read(rf_file(10))
    )


def _window(job, path, fresh=(), runs=RUNS):
    """The median of each figure. The `fresh` variables each name an empty folder."""
    found = []
    for _ in range(runs):
        with tempfile.TemporaryDirectory() as empty:
            figures, start, _, memory = run_module(
                "tests.benchmarks.speed.window", job, path, **dict.fromkeys(fresh, empty)
            )
        found.append(
            figures | {"usable": figures.get("usable_at", start) - start, "memory": memory}
        )
    return {key: float(np.median([each[key] for each in found])) for key in found[0]}


def window():
    def row(job, target, seconds, beside=""):
        def shown(value):
            return f"{1e3 * value:.0f} ms" if target < 1 else f"{value:.2g} s"

        return Row(job, shown(target), shown(seconds), seconds < target, beside)

    started, first_run = (
        _window("starting", rf_file()),
        _window("starting", rf_file(), ["NUMBA_CACHE_DIR"]),
    )
    yield row("Start to a usable window", 2, started["usable"])
    compiling = (
        f"The first PWV then takes {first_run['pwv']:.0f} s; "
        f"the longest stall is {1e3 * first_run['stall']:.0f} ms"
    )
    yield row("The same with no kernel compiled", 2, first_run["usable"], compiling)
    opened = _window("opening", rf_file())
    beside = f"First frame {opened['frame']:.1f} s, every method {opened['all']:.1f} s"
    beside += f"; {started['pwv']:.1f} s if it is opened right at the start"
    yield row("Open the RF scan, to a first PWV", 2, opened["pwv"], beside)
    edits = _window("editing", rf_file())
    yield row("Release a wall point, until map and headline are redrawn", 0.3, edits["wall"])
    yield row("Release a region", 0.15, edits["region"])
    yield row("Release a time window", 0.15, edits["window"], "It keeps the same beats")
    played = _window("playing", rf_file())
    yield Row(
        "Playback while analyses run",
        "60 frames a second",
        f"{played['fps']:.0f}",
        played["fps"] >= 60,
    )
    yield row("Its longest stall of the event loop", 0.05, played["stall"])
    scrubbed = _window("scrubbing", rf_file(10))
    yield row(
        "Scrub the long scan while it is first analysed",
        0.05,
        scrubbed["scrub"],
        f"First frame {scrubbed['frame']:.1f} s",
    )
    whole = _window("opening", rf_file(10), runs=1)
    yield Row(
        "The window's peak memory on the long scan",
        "1 GiB",
        f"{whole['memory'] / 2**30:.2f} GiB",
        whole["memory"] < 2**30,
    )
    channels = _window("opening", paper_file(), ["PULSEMAP_CACHE"])
    yield row(
        "Open the channel data, to its first frame",
        1,
        channels["frame"],
        f"A first PWV takes {channels['pwv']:.1f} s",
    )


def long_recording():
    """Three seconds of a 75 GB file's replica, at the offered frame step and with every frame."""
    for step in (3, 1):
        with tempfile.TemporaryDirectory() as cache:
            part = json.dumps({"time_range": [0, 3], "frame_step": step})
            times, _, _, memory = run_module(
                "tests.benchmarks.speed.headline", long_file(), part, PULSEMAP_CACHE=cache
            )
        assert abs(times["pwv"] / ARTERY.speed - 1) < 0.05, times["pwv"]
        yield Row(
            f"Three seconds of a 75 GB recording, {times['frames']:,} frames",
            "First frame in 2 s; 1 GiB",
            f"{times['frame']:.2f} s; {memory / 2**30:.2f} GiB",
            times["frame"] < 2 and memory < 2**30,
            f"The headline takes {times['headline']:.0f} s",
        )
