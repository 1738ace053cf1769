"""A result in words, for the terminal and the report alike."""

from typing import Any

VEHICLE_COLUMNS = ("vehicle", "outcome", "time s", "path m", "closest m", "in zone s", "peak risk")
_MEASURES = ("time_s", "path_m", "closest_m", "in_zone_s", "peak_risk")


def headline(result: dict[str, Any]) -> str:
    outcomes = [vehicle["outcome"] for vehicle in result["vehicles"]]
    if result.get("stopped_by") or (not result["success"] and "aborted" in outcomes):
        word = "stopped"
    else:
        word = "succeeded" if result["success"] else "failed"
    return f"Mission {word}: {outcomes.count('goal')} of {len(outcomes)} reached the goal."


def vehicle_rows(result: dict[str, Any]) -> list[list[Any]]:
    return [
        [each["name"], _outcome(each), *(each[key] for key in _MEASURES)]
        for each in result["vehicles"]
    ]


def _outcome(vehicle: dict[str, Any]) -> str:
    captor = vehicle["captured_by"]
    return f"captured by {captor}" if captor else str(vehicle["outcome"])


def remarks(result: dict[str, Any]) -> list[str]:
    metrics, vehicles = result["metrics"], result["vehicles"]
    lines = [
        f"J_WEZ {metrics['j_wez']:.2f} s, V_WEZ {metrics['v_wez']:.2f} s, "
        f"m_team {metrics['m_team']:+.2f}"
    ]
    if started := [each for each in vehicles if each.get("start_error_m") is not None]:
        off_m = max(each["start_error_m"] for each in started)
        off_deg = max(each["start_error_deg"] for each in started)
        lines.append(f"Start crossed within {off_m:.1f} m and {off_deg:.1f} degrees")
    if result.get("least_separation_m") is not None:
        lines.append(
            f"Least separation {result['least_separation_m']:.1f} m, "
            f"and {result['least_height_gap_m']:.1f} m in height"
        )
    if len(vehicles) > 1 and "clock_skew_s" in result:
        lines.append(f"Clock skew at most {result['clock_skew_s']:.2f} s")
    if result.get("shadow"):
        lines.append("Shadow run: the law commanded nothing, so this scores the pilot's flying")
    for each in vehicles:
        if each.get("reason") and each["reason"] != result.get("stopped_by"):
            lines.append(f"{each['name']} aborted: {each['reason']}")
        elif each.get("interrupted_s") and each["outcome"] != "aborted":
            lines.append(
                f"{each['name']} was out of our hands, and unscored, for "
                f"{each['interrupted_s']:.1f} s: do not compare this run with others"
            )
    return lines
