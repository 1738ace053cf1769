"""The obvious NumPy way to compute the margin and to fly many trials. These are only baselines."""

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
    """The worst margin, as [..., threat, point], at the paper's speeds and turn radius."""
    threats, headings, ranges = (each[..., None, None] for each in (threats, headings, ranges))
    places = np.asarray(place)[..., None, None, None] + POINTS[:, None] * ranges / 30
    return margin(places, HEADINGS, 1, threats, headings, 2, 0.6, ranges).min(axis=-1)


def trials(ranges, shifts, speeds):
    """When each trial of `paper-single` ends with the csbez law, with no fence and no metrics.

    The arguments are [trial, threat]. All trials step together. Those that have ended are dropped,
    and only those in a zone are swept.
    """
    starts, ways = np.array([-0.5 - 2j, 2.5 + 2j]), np.array([1j, -1j])
    ends, left = np.full(len(ranges), 30.0), np.arange(len(ranges))
    place, course = np.full(len(ranges), -5 + 0j), np.zeros(len(ranges))
    for step in range(600):
        along = speeds[left] * step * 0.05 % 8
        threats = starts + shifts[left] + ways * (4 - abs(along - 4))
        headings = np.angle(ways * np.where(along < 4, 1, -1))
        going = (abs(place - 5) > 0.5) & (abs(place[:, None] - threats) > 0.35).all(axis=1)
        ends[left[~going]] = step * 0.05
        left, place, course, threats, headings = (
            each[going] for each in (left, place, course, threats, headings)
        )
        if not len(left):
            break
        wanted, reach = (5 - place) / abs(5 - place), ranges[left]
        margins = margin(place[:, None], course[:, None], 1, threats, headings, 2, 0.6, reach)
        inside = np.flatnonzero((margins <= 0).any(axis=1))
        worst = sweep(place[inside], threats[inside], headings[inside], reach[inside])
        z = worst[np.arange(len(inside)), j := worst[:, :, 0].argmin(axis=1)].T
        wanted[inside] += 2 * (z[1] - z[2] + 1j * (z[3] - z[4])) / (reach[inside, j] / 15)
        turn = 0.05 * np.clip(3 * np.angle(wanted * np.exp(-1j * course)), -1.2, 1.2)
        place += 0.05 / 6 * np.exp(1j * course) * (1 + 4 * np.exp(0.5j * turn) + np.exp(1j * turn))
        course += turn
    return ends
