"""The obvious NumPy way to compute the margin and to fly a trial. These are only baselines."""

import numpy as np

HEADINGS = np.radians(np.arange(0, 360, 5))
POINTS = np.array([0, 1, -1, 1j, -1j])


def margin(place, heading, speed, threat, threat_heading, threat_speed, radius, reach):
    """Places are complex."""
    target = place + speed / threat_speed * reach * np.exp(1j * heading)
    target = (target - threat) * np.exp(-1j * threat_heading)
    lengths = []
    for side in (1, -1):
        x, y = target.real, side * target.imag - radius
        squared = x**2 + y**2 - radius**2
        straight = np.sqrt(np.maximum(squared, 0))
        turn = np.arctan2(radius * x + straight * y, straight * x - radius * y) % (2 * np.pi)
        lengths.append(np.where(squared >= 0, radius * turn + straight, np.inf))
    return np.minimum(*lengths) - reach


def sweep(place, threats, headings, ranges):
    """The worst margin, as [threat, point], at the paper's speeds and turn radius."""
    threats, headings, ranges = (each[:, None, None] for each in (threats, headings, ranges))
    places = place + POINTS[:, None] * ranges / 30
    return margin(places, HEADINGS, 1, threats, headings, 2, 0.6, ranges).min(axis=2)


def trial(ranges, shifts, speeds):
    """When `paper-single` ends with the csbez law, with no fence and no metrics."""
    place, course, starts, ways = -5 + 0j, 0.0, np.array([-0.5 - 2j, 2.5 + 2j]), np.array([1j, -1j])
    for step in range(600):
        along = speeds * step * 0.05 % 8
        threats = starts + shifts + ways * (4 - abs(along - 4))
        headings = np.angle(ways * np.where(along < 4, 1, -1))
        if abs(place - 5) <= 0.5 or (abs(place - threats) <= 0.35).any():
            break
        wanted = (5 - place) / abs(5 - place)
        if (margin(place, course, 1, threats, headings, 2, 0.6, ranges) <= 0).any():
            worst = sweep(place, threats, headings, ranges)
            z, reach = worst[j := worst[:, 0].argmin()], ranges[j]
            wanted += 2 * complex(z[1] - z[2], z[3] - z[4]) / (reach / 15)
        turn = 0.05 * np.clip(3 * np.angle(wanted * np.exp(-1j * course)), -1.2, 1.2)
        place += 0.05 / 6 * np.exp(1j * course) * (1 + 4 * np.exp(0.5j * turn) + np.exp(1j * turn))
        course += turn
    return step * 0.05
