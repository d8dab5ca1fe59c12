"""The units that users and their files speak, in SI."""

MMHG = 133.322  # Pa

LENGTH = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}
UNITS: dict[str, dict[str, float]] = {
    "time": {
        "s": 1.0,
        "sec": 1.0,
        "second": 1.0,
        "seconds": 1.0,
        "ms": 1e-3,
        "msec": 1e-3,
        "us": 1e-6,
        "min": 60.0,
    },
    "length": LENGTH,
    "velocity": {f"{name}/s": size for name, size in LENGTH.items()},
    "acceleration": {f"{name}/s2": size for name, size in LENGTH.items()},
    "pressure": {
        "pa": 1.0,
        "hpa": 1e2,
        "mbar": 1e2,
        "kpa": 1e3,
        "mmhg": MMHG,
        "cmh2o": 98.0665,
        "mmh2o": 9.80665,
    },
    "voltage": {"v": 1.0, "mv": 1e-3, "uv": 1e-6},
}


def percent(share: float, decimals: int = 0) -> str:
    """Write a fraction as a percentage.

    Parameters
    ----------
    share : float
        1 for the whole.
    decimals : int
        Digits after the point.

    Returns
    -------
    str
        Such as "25 %".
    """
    return f"{100 * share:.{decimals}f} %"


def mm(metres: float | None) -> float | None:
    """Convert a length that may be missing to millimetres.

    Parameters
    ----------
    metres : float or None
        The length.

    Returns
    -------
    float or None
        None for None.
    """
    return None if metres is None else 1e3 * metres
