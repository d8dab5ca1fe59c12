"""Random uniform vessels, and how the estimators do on them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pulsemap import Settings, analyze
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.scanner import simulate
from pulsemap.simulate.scene import Scene
from pulsemap.simulate.tube import Tube


def random_vessel(seed, **changes):
    """3 to 10 m/s, up to three reflectors from 7 mm past the probe, 5 % gain errors, 40 dB, three
    beats.
    """
    rng = np.random.default_rng(seed)
    reflectors = tuple(
        (rng.uniform(0.045, 0.3), rng.uniform(-0.2, 0.35)) for _ in range(rng.integers(0, 4))
    )
    usual = {
        "tube": Tube((rng.uniform(3, 10),), reflectors=reflectors),
        "heart": Heart(periods=tuple(rng.uniform(0.75, 0.9, 3))),
        "direction": int(rng.choice([-1, 1])),
        "kind": "map",
        "frame_rate": 1600.0,
        "duration": 2.4,
        "snr_db": 40.0,
        "gain_error": 0.05,
        "seed": seed,
    }
    return Scene(**usual | changes)


def hard_scan(seed):
    """The same vessels under any conditions, most of them too poor for a speed: few lines, noise,
    slow frames.
    """
    rng = np.random.default_rng([seed, 1])
    kind, tube = str(rng.choice(["map", "map", "rf", "iq", "bmode"])), random_vessel(seed).tube
    return random_vessel(
        seed,
        tube=replace(tube, reflectors=tuple((at + 0.02, size) for at, size in tube.reflectors)),
        heart=Heart("pump", 800.0, 0.1, (0.5,))
        if rng.random() < 0.3
        else Heart(periods=(rng.uniform(0.45, 1.1),)),
        kind=kind,
        lines=int(rng.choice([5, 8, 16, 32, 64, 128] if kind == "map" else [11, 16, 32, 64])),
        width=rng.uniform(0.012, 0.05),
        frame_rate=np.exp(rng.uniform(np.log(200), np.log(1600))),
        duration=rng.uniform(0.35, 1.8),
        snr_db=rng.uniform(15, 55),
        swept=bool(rng.random() < 0.4),
        tilt=rng.uniform(-0.15, 0.15),
        sway=1e-4,
    )


class Outcome(NamedTuple):
    errors: dict  # each method's, signed and relative; NaN if it gave no speed
    covered: dict  # whether each valid interval holds the truth
    split: bool
    verdict: str


def outcome(scene):
    settings = Settings(wall_law="stiffening" if scene.tube.stiffens else "linear")
    result, [truth] = analyze(simulate(scene), settings), scene.tube.speeds
    region = max(result.regions, key=lambda each: each.end - each.start)
    errors = {
        key: each.pwv * each.direction * scene.direction / truth - 1 if each.valid else np.nan
        for key, each in region.estimates.items()
    }
    covered = {
        key: each.ci95[0] <= truth <= each.ci95[1]
        for key, each in region.estimates.items()
        if each.ci95
    }
    return Outcome(errors, covered, len(result.regions) > 1, region.headline.verdict.level)


def median_error(outcomes, method):
    """A refusal counts as an endless error, so that refusing cannot improve the figure."""
    return float(
        np.median(
            [
                np.inf if np.isnan(each.errors[method]) else abs(each.errors[method])
                for each in outcomes
            ]
        )
    )


def coverage(outcomes, method):
    return float(
        np.mean([each.covered[method] for each in outcomes if method in each.covered] or np.nan)
    )
