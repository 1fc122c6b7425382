"""A place in plain Python, one path at a time, from the manual."""

import cmath
import math

import numpy as np

LIGHT = 299_792_458


def antennas(point, wavelength):
    """Each antenna of an access point: its position, and its boresight."""
    azimuth, tilt = (math.radians(point.get(key, 0)) for key in ("azimuth_deg", "tilt_deg"))
    b = np.array(
        [math.cos(azimuth) * math.cos(tilt), math.sin(azimuth) * math.cos(tilt), -math.sin(tilt)]
    )
    c = np.array([-math.sin(azimuth), math.cos(azimuth), 0])
    rows, columns, step = point.get("rows", 1), point.get("columns", 1), point.get("spacing", 0.5)
    for row in range(rows):
        for column in range(columns):
            offset = (column - (columns - 1) / 2) * c + (row - (rows - 1) / 2) * np.cross(b, c)
            yield point["position_m"] + step * wavelength * offset, b


def element_gain(point, cosine):
    if point.get("gain_dbi") is None:
        return 1.0
    G = 10 ** (point["gain_dbi"] / 10)
    return G * max(cosine ** (G / 2 - 1), 0.01) if cosine > 0 else G / 100


def crosses(start, end, wall):
    """Where the two lines meet, as shares of each, by Cramer's rule."""
    a, b = np.array(wall["from_m"], float), np.array(wall["to_m"], float)
    system = np.column_stack([np.subtract(end, start)[:2], a - b])
    if abs(np.linalg.det(system)) < 1e-12:
        return False
    return all(0 < share < 1 for share in np.linalg.solve(system, a - start[:2]))


def free_space(frequency_hz):
    """Friis's formula, as a loss in dB."""
    return lambda metres: 20 * math.log10(4 * math.pi * metres * frequency_hz / LIGHT)


def paths(points, walls, device, frequency_hz, loss_db):
    """For one device: each path's phase and its loss in dB, with the element's gain."""
    wavelength, found = LIGHT / frequency_hz, []
    for point in points:
        in_the_way = sum(x["loss_db"] for x in walls if crosses(point["position_m"], device, x))
        for position, boresight in antennas(point, wavelength):
            metres = math.dist(position, device)
            gain = element_gain(point, (device - position) @ boresight / metres)
            phase = cmath.exp(-2j * math.pi * metres / wavelength)
            found.append((phase, loss_db(metres) + in_the_way - 10 * math.log10(gain)))
    return found


def sight_and_loss(points, walls, positions, frequency_hz, loss_db):
    """The same, (..., M) each, for positions (..., 3)."""
    positions = np.asarray(positions, float)
    each = [paths(points, walls, x, frequency_hz, loss_db) for x in positions.reshape(-1, 3)]
    found = np.array(each).reshape(*positions.shape[:-1], -1, 2)
    return found[..., 0], found[..., 1].real


def owners(points):
    """The access point of each antenna."""
    return np.repeat(range(len(points)), [x.get("rows", 1) * x.get("columns", 1) for x in points])
