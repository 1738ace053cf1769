"""Gives an aircraft terrain. ArduPilot gets it from a ground station, as it would in the field."""

from autopilot_bridge.messages import mavlink

SPACING_M = 100


def serve_terrain(at, rise_m, elevation_m=584):
    """`rise_m` gives the ground's height above home, at a place that is east + j north."""

    def altitude_m(lat, lon, offset_m=0j):
        place_m = complex(*at.mission.frame.to_local(lat / 1e7, lon / 1e7))
        return elevation_m + rise_m(place_m + offset_m)

    if at.backend == "ardupilot":
        at.script(_answer_requests(at, altitude_m))
    else:
        _report_from_the_builtin(at.fleet.autopilots[1], altitude_m, elevation_m)


def _answer_requests(at, altitude_m):
    """A request names the blocks of 4 by 4 posts that it lacks, of 8 to the east by 7."""
    at.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_TERRAIN_REQUEST, 2e5)
    answered = len(at.fleet.ground_station_log)
    while True:
        requests = at.ground_station_heard("TERRAIN_REQUEST", answered)
        answered = len(at.fleet.ground_station_log)
        for asked in requests[-1:]:
            for bit in [n for n in range(56) if asked.mask >> n & 1][:14]:
                posts = [complex(4 * (bit % 8) + n % 4, 4 * (bit // 8) + n // 4) for n in range(16)]
                data = [
                    round(altitude_m(asked.lat, asked.lon, asked.grid_spacing * each))
                    for each in posts
                ]
                place = {"lat": asked.lat, "lon": asked.lon, "grid_spacing": asked.grid_spacing}
                fields = place | {"gridbit": bit, "data": data}
                at.fleet.from_pilot(1, at.encoder.encode("TERRAIN_DATA", fields))
        yield


def _report_from_the_builtin(autopilot, altitude_m, elevation_m):
    send = autopilot._send

    def with_data(name, fields):
        if name == "TERRAIN_REPORT":
            ground_m = altitude_m(fields["lat"], fields["lon"])
            above_m = elevation_m + autopilot.body.height_m - ground_m
            fields |= {"spacing": SPACING_M, "terrain_height": ground_m, "current_height": above_m}
        send(name, fields)

    autopilot._send = with_data
