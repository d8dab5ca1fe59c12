"""Pressure and flow in a tree of arteries, by finite differences in time.

With the lumen's area A, the blood's mean velocity u and the pressure p, mass and momentum give

    dA/dt = -d(A u)/dx        du/dt = -d(p / rho + u² / 2)/dx - K u / A

The wall's law closes them. At the strain e of its diameter, with the speed c0 at e = 0, the
stiffening b and the lag T,

    p = p0 + 2 rho c0² (exp(b e) - 1) / b + T d(the same)/dt

so small waves travel through the blood at  c0 sqrt(1 + e) exp(b e / 2).  With b = 2 rho c0² / p0
this is the exponential law, and as b -> 0 the pressure is linear in the diameter. Each last branch
drains into a windkessel.
"""

from typing import NamedTuple

import numpy as np

from pulsemap.core.arrays import Array, Floats
from pulsemap.core.kernels import kernel, part
from pulsemap.simulate.tube import DENSITY

HIGHEST_PRESSURE = 22_000.0  # Pa above p0
# K in m²/s, for a blunt profile and a viscosity of 3.5 mPa s.
FRICTION = 22 * np.pi * 3.5e-3 / DENSITY


class Cells(NamedTuple):
    """The tree cut into cells of one length. Each array has a value for each cell.

    Attributes
    ----------
    parent : ndarray of int
        The cell from which blood enters, so the parent of two is a bifurcation. The heart feeds
        cell 0.
    area : ndarray
        Of the lumen at the pressure p0, in m².
    speed : ndarray
        c0, in m/s.
    stiffening : ndarray
        b, which has no unit.
    """

    parent: Array
    area: Floats
    speed: Floats
    stiffening: Floats


class Outlets(NamedTuple):
    """The three-element windkessels into which the tree drains. Each array has a value for each.

    Attributes
    ----------
    cell : ndarray of int
        The last cell of a branch.
    near_resistance : ndarray
        From that cell into the windkessel, in Pa s/m³.
    compliance, far_resistance : ndarray
        In parallel behind it, in m³/Pa and Pa s/m³.
    """

    cell: Array
    near_resistance: Floats
    compliance: Floats
    far_resistance: Floats


def longest_step(cells: Cells, length: float, lag: float) -> float:
    """Find the longest time step that is stable, even at a high systolic pressure.

    Parameters
    ----------
    cells : Cells
        The tree.
    length : float
        Of a cell, in metres.
    lag : float
        T, in seconds.

    Returns
    -------
    float
        In seconds.
    """
    growth = cells.stiffening / (2 * DENSITY * cells.speed**2)  # of c² with pressure, relative
    fastest = float(np.max(cells.speed * np.sqrt(1.2 + growth * HIGHEST_PRESSURE)))
    return 1 / (1.5 * fastest / length + 2.2 * lag * (fastest / length) ** 2)


@part
def _stretched(strain: float, stiffening: float) -> float:
    """(exp(b e) - 1) / b by its series, which is within 1e-4 up to b e = 1.2 and holds at b = 0."""
    x = stiffening * strain
    return strain * (
        1 + x / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6 * (1 + x / 7)))))
    )


@kernel
def solve(
    cells: Cells,
    outlets: Outlets,
    inflow: Floats,
    rest: float,
    lag: float,
    length: float,
    step: float,
    every: int,
) -> tuple[Floats, Floats]:
    """Integrate this module's equations by leapfrog on a staggered grid.

    Areas belong to the cells, and velocities to their upstream faces.

    Parameters
    ----------
    cells : Cells
        The tree, which starts at rest.
    outlets : Outlets
        Where it drains.
    inflow : ndarray
        (step,) into cell 0, in m³/s.
    rest : float
        p0, in Pa.
    lag : float
        T, in seconds.
    length : float
        Of a cell, in metres.
    step : float
        In seconds: at most `longest_step`.
    every : int
        One step in this many is kept.

    Returns
    -------
    strain, pressure : ndarray
        (time, cell) the strain of the diameter, and the pressure in Pa.
    """
    parent = cells.parent
    count = cells.area.size
    area = cells.area.copy()
    velocity = np.zeros(count)
    pressure = np.full(count, rest)
    strain = np.zeros(count)
    elastic = np.zeros(count)  # the pressure above p0, without the viscous term
    total = np.zeros(count)  # p / rho + u² / 2
    gained = np.zeros(count)  # the net flow into each cell
    stored = np.full(outlets.cell.size, rest)  # the pressure in each windkessel
    strains = np.empty((inflow.size // every, count))
    pressures = np.empty((inflow.size // every, count))
    modulus = 2 * DENSITY * cells.speed**2
    per_area = 1 / cells.area
    for now in range(inflow.size // every * every):
        for i in range(count):
            strain[i] = np.sqrt(area[i] * per_area[i]) - 1
            new = modulus[i] * _stretched(strain[i], cells.stiffening[i])
            pressure[i] = rest + new + lag / step * (new - elastic[i])
            elastic[i] = new
            total[i] = pressure[i] / DENSITY + 0.5 * velocity[i] ** 2
            gained[i] = 0.0
        if now % every == 0:
            for i in range(count):
                strains[now // every, i], pressures[now // every, i] = strain[i], pressure[i]
        velocity[0] = inflow[now] / area[0]
        gained[0] = inflow[now]
        for i in range(1, count):
            above = np.uint32(parent[i])
            face = (
                0.5 * (area[i] + area[above])
                if above == i - 1 and area[above] < 1.2 * area[i]
                else area[i]
            )
            velocity[i] -= step * (
                (total[i] - total[above]) / length + FRICTION * velocity[i] * per_area[i]
            )
            gained[i] += face * velocity[i]
            gained[above] -= face * velocity[i]
        for n in range(outlets.cell.size):
            leaving = (rest + elastic[outlets.cell[n]] - stored[n]) / outlets.near_resistance[n]
            gained[outlets.cell[n]] -= leaving
            stored[n] += (
                step * (leaving - stored[n] / outlets.far_resistance[n]) / outlets.compliance[n]
            )
        for i in range(count):
            area[i] += step / length * gained[i]
    return strains, pressures
