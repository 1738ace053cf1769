"""How a mission's threats are named in ADS-B traffic."""

from autopilot_bridge.traffic import CALLSIGN_LENGTH, Traffic
from ctaa_hil.mission.model import Mission

# `sitl threats` sees the whole team, so it judges captures, and says so in its squawk: the first
# while its mission runs, and then the second, plus the sysid of any aircraft that it captured.
JUDGING_SQUAWK, SPENT_SQUAWK = 777, 1000
_FIRST_ICAO = 0xF7AA00  # in a block that is given to no state


def icao_of(mission: Mission, j: int) -> int:
    icao = mission.threats[j].icao
    return int(icao, 16) if icao else _FIRST_ICAO + j


def threat_index(mission: Mission, traffic: Traffic) -> int | None:
    """By ICAO address, or else by a callsign that is the threat's name."""
    threats = mission.threats
    by_icao = [j for j in range(len(threats)) if icao_of(mission, j) == traffic.icao]
    by_name = [
        j
        for j, threat in enumerate(threats)
        if not threat.icao and threat.name[:CALLSIGN_LENGTH].upper() == traffic.callsign.upper()
    ]
    return next(iter(by_icao + by_name), None)


def captive_sysid(report: Traffic) -> int | None:
    """None while it is still a threat, and 0 when it is spent with no capture."""
    is_spent = report.simulated and 0 <= report.squawk - SPENT_SQUAWK < 256
    return report.squawk - SPENT_SQUAWK if is_spent else None
