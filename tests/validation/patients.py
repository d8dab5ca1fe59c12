"""Random living patients, from young and easy to old and hard to image."""

import numpy as np

from pulsemap.simulate.body import Body
from pulsemap.simulate.heart import Heart
from pulsemap.simulate.scene import Scene

# The priors and thresholds were set on the first population. Every reported figure is from the
# second.
LEARNING, REPORTING = range(1000, 1160), range(120)
SITES = {"carotid": 0.64, "abdominal aorta": 0.12, "arm": 0.12, "leg": 0.12}


def random_body(rng, site, age):
    return Body(
        site=site,
        before_end=rng.uniform(0.008, 0.06 if site in ("carotid", "abdominal aorta") else 0.25),
        speed=(4.2 + 4.3 * age) * rng.lognormal(0, 0.06),
        stiffening=np.clip(rng.normal(1.0, 0.2), 0.3, 1.4),
        lag=rng.uniform(2e-4, 1.2e-3),
        patchiness=0.04 * rng.random(),
        branches=rng.uniform(0.85, 1.2),
        bulb=rng.uniform(0, 0.3),
        mismatch=rng.lognormal(0.2, 0.4),
        stroke_volume=(74e-6 - 20e-6 * age) * rng.lognormal(0, 0.1),
        mean_pressure=(12_200 + 2_600 * age) * rng.lognormal(0, 0.05),
        seed=int(rng.integers(2**31)),
    )


def random_patient(seed):
    """Two to four beats of IQ echoes on 64 or 128 lines, at 500 to 1,500 frames a second."""
    rng = np.random.default_rng([seed, 2])
    site, (age, hard) = str(rng.choice(list(SITES), p=list(SITES.values()))), rng.random(2)
    period, first = rng.uniform(0.62, 1.15), rng.uniform(0.05, 0.3)
    heart = Heart(
        first_beat=first,
        periods=tuple(period * rng.lognormal(0, 0.03, 4)),
        opening=rng.uniform(0.025, 0.06),
        emptying=rng.uniform(1.5, 6),
        closing=rng.uniform(0.008, 0.025),
    )
    usual = {
        "carotid": {"diameter": 5.8e-3 + 1.8e-3 * age, "depth": rng.uniform(12e-3, 20e-3)},
        "arm": {
            "diameter": rng.uniform(3.2e-3, 5e-3),
            "depth": rng.uniform(10e-3, 14e-3),
            "wall_scale": 0.7,
        },
        "leg": {"diameter": rng.uniform(6e-3, 9e-3), "depth": rng.uniform(14e-3, 22e-3)},
        "abdominal aorta": {
            "diameter": rng.uniform(14e-3, 20e-3),
            "depth": rng.uniform(0.03, 0.045),
            "wall_scale": 1.6,
        },
    }[site]
    deep = site == "abdominal aorta"
    return Scene(
        body=random_body(rng, site, age),
        heart=heart,
        direction=int(rng.choice([-1, 1])),
        **usual,
        image_depth=usual["depth"] + usual["diameter"] / 2 + 9e-3,
        medium=str(rng.choice(["neck", "neck_with_vein"], p=[0.8, 0.2]))
        if site == "carotid"
        else "neck",
        tilt=rng.uniform(-0.14, 0.14),
        sway=rng.uniform(-3e-4, 3e-4),
        rocking=rng.uniform(-3e-3, 3e-3),
        sliding=rng.uniform(0.1e-3, 0.9e-3),
        waviness=rng.uniform(0, 0.04),
        clutter_db=-36 + 16 * hard,
        snr_db=36 - 14 * hard,
        kind="iq",
        lines=int(rng.choice([64, 128, 128])),
        width=0.048 if deep else float(rng.choice([0.025, 0.038, 0.038])),
        frequency=3.5e6 if deep else float(rng.choice([5e6, 6.5e6, 8e6])),
        frame_rate=float(rng.choice([500, 750, 1000, 1500])),
        duration=first + period * rng.integers(2, 5),
        seed=seed,
    )
