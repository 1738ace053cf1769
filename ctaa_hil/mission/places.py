"""Places on Earth, and the slips that people make in typing them."""

from autopilot_bridge.geodesy import LocalFrame, distance_m

Degrees = tuple[float, float]  # latitude and longitude
_NEAR_M = 100_000.0
_NEAR_DEG = 0.1


def degrees_text(place_deg: Degrees) -> str:
    return f"{place_deg[0]:.6f}, {place_deg[1]:.6f}"


def distance_text(first_deg: Degrees, second_deg: Degrees) -> str:
    far_m = distance_m(first_deg, second_deg)
    return f"{far_m / 1000:,.{0 if far_m > _NEAR_M else 1}f} km"


def likely_slip(typed_deg: Degrees, true_deg: Degrees) -> str:
    """Names the typing slip that would put a place so far from the true one, or returns ""."""
    lat, lon = typed_deg
    slips = {
        "Its latitude and longitude seem to be swapped": [(lon, lat)],
        "A minus sign seems to be missing or added": [(-lat, lon), (lat, -lon), (-lat, -lon)],
    }
    for text, mended in slips.items() if distance_m(typed_deg, true_deg) > _NEAR_M else ():
        if any(abs(each[0]) <= 90 and distance_m(each, true_deg) < _NEAR_M for each in mended):
            return text
    return ""


def degrees_in_place_of_metres(pair: tuple[float, float], frame: LocalFrame) -> Degrees | None:
    """The latitude and longitude that were meant, if a pair of metres looks like degrees.

    It does if both numbers have several decimals and, in either order, nearly equal the origin's
    latitude and longitude. Otherwise returns None.
    """
    has_decimals = all(round(each, 1) != each for each in pair)
    if has_decimals and max(abs(frame.lat_deg), abs(frame.lon_deg)) > 1:
        for lat, lon in (pair, pair[::-1]):
            if max(abs(lat - frame.lat_deg), abs(lon - frame.lon_deg)) < _NEAR_DEG:
                return lat, lon
    return None
