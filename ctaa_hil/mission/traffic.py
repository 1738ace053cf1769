"""How a mission's threats are named in ADS-B traffic."""

from autopilot_bridge.traffic import CALLSIGN_LENGTH, Traffic
from ctaa_hil.mission.model import Mission

# `sitl threats` sees the whole team, so it judges captures. A threat squawks JUDGING_SQUAWK while
# the mission runs. Once spent, it squawks SPENT_SQUAWK plus the sysid of any aircraft it captured.
JUDGING_SQUAWK, SPENT_SQUAWK = 777, 1000
_FIRST_ICAO = 0xF7AA00  # in an address block that is allocated to no country


def icao_of(mission: Mission, j: int) -> int:
    icao = mission.threats[j].icao
    return int(icao, 16) if icao else _FIRST_ICAO + j


def threat_index(mission: Mission, traffic: Traffic) -> int | None:
    """The index of the mission's threat that an ADS-B report is about, or None.

    Matches by ICAO address, or else by a callsign that is the threat's name.
    """
    threats = mission.threats
    by_icao = [j for j in range(len(threats)) if icao_of(mission, j) == traffic.icao]
    by_name = [
        j
        for j, threat in enumerate(threats)
        if not threat.icao and threat.name[:CALLSIGN_LENGTH].upper() == traffic.callsign.upper()
    ]
    return next(iter(by_icao + by_name), None)


def captive_sysid(report: Traffic) -> int | None:
    """The sysid of the aircraft that the reported threat captured, read from its squawk.

    Returns None while the threat is still live, and 0 if it is spent with no capture.
    """
    is_spent = report.simulated and 0 <= report.squawk - SPENT_SQUAWK < 256
    return report.squawk - SPENT_SQUAWK if is_spent else None
