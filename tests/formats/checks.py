"""What the tests of several readers ask of a scan."""

from pulsemap import analyze


def two_wave_speed(scan):
    return analyze(scan).regions[0].estimates["two_wave"].pwv


def fact(scan, key):
    return next(each for each in scan.facts if each.key == key)
