"""The names of a run folder's files, and what run.json holds. docs/results.md describes them."""

from ctaa_hil.json_model import JsonModel
from ctaa_hil.provenance import MadeBy
from ctaa_hil.run.record import RunMetadata

RUN_FORMAT = 2
MANIFEST, MISSION, RESULT, REPORT = "run.json", "mission.yaml", "result.json", "report.html"
TLOG, EVENTS, THREATS, DECISIONS = "flight.tlog", "events.jsonl", "threats.csv", "decisions.csv"
AIRCRAFT = "aircraft.yaml"  # only a card's calibration has one
EMPTY_MARK = ".nothing-flown"
THREAT_COLUMNS = (
    *("time_s", "threat", "east_m", "north_m", "heading_deg", "speed_mps", "present", "chasing"),
    "age_s",
)
DECISION_COLUMNS = (
    *("time_s", "vehicle", "east_m", "north_m", "height_m", "course_deg", "speed_mps"),
    *("turn_rate_dps", "wanted_course_deg", "wanted_turn_rate_dps", "margin_m", "risk", "sent"),
)
# The built-in vehicle reports the version that it imitates, which must not pass for the real one.
STAND_IN_FIRMWARE = {
    "builtin": "none: the built-in vehicle",
    "unicycle": "none: the unicycle",
    "twin": "none: the twin",
}


class AircraftReading(JsonModel):
    """What the pre-flight checks read from one aircraft."""

    name: str
    sysid: int
    simulated_teammate: bool
    reports: str  # its firmware and version
    build: str | None
    parameters: dict[str, float]


class Equipment(JsonModel):
    """What a run or a study was flown on."""

    firmware: str | None = None
    aircraft: list[AircraftReading] = []


class RunManifest(Equipment, RunMetadata, MadeBy):
    format: int
    created: str = ""


def equipment_for(backend: str | None, aircraft: list[AircraftReading]) -> Equipment:
    reported = dict.fromkeys(each.reports for each in aircraft if not each.simulated_teammate)
    firmware = STAND_IN_FIRMWARE.get(backend or "") or ", ".join(reported) or None
    return (
        Equipment(firmware=firmware, aircraft=aircraft)
        if aircraft
        else Equipment(firmware=firmware)
    )
