"""A result in words, for the terminal and the report alike."""

from typing import Any

from ctaa_hil.mission.model import SIMULATED_TEXT
from ctaa_hil.scoring.engagement import VEHICLE_MEASURES

VEHICLE_COLUMNS = ("vehicle", "outcome", "time s", "path m", "closest m", "in zone s", "peak risk")
TRACK_COLUMNS = (
    *("sysid", "kind", "first fix", "duration s", "path m", "farthest m"),
    *("positions/s", "loss %", "gaps"),
)


def headline(result: dict[str, Any]) -> str:
    if "vehicles" not in result:
        tracks = result["tracks"]
        path_m, time_s = (sum(track[key] for track in tracks) for key in ("path_m", "duration_s"))
        count = f"{len(tracks)} track{'s' * (len(tracks) != 1)}"
        return f"{count}: {path_m:,.0f} m in {time_s:,.0f} s."
    outcomes = [vehicle["outcome"] for vehicle in result["vehicles"]]
    if result.get("stopped_by") or (not result["success"] and "aborted" in outcomes):
        word = "stopped"
    else:
        word = "succeeded" if result["success"] else "failed"
    count = f"{outcomes.count('goal')} of {len(outcomes)} reached the goal"
    if word != "stopped" and result.get("valid") is False and not result.get("shadow"):
        return (
            f"Not a valid run, although {count}."
            if result["success"]
            else f"Not a valid run: {count}."
        )
    return f"Mission {word}: {count}."


def vehicle_rows(result: dict[str, Any]) -> list[list[Any]]:
    return [
        [label_of(each, result), outcome_of(each), *(each[key] for key in VEHICLE_MEASURES)]
        for each in result["vehicles"]
    ]


def track_rows(result: dict[str, Any]) -> list[list[Any]]:
    rows = []
    for track in result["tracks"]:
        link = track["link"]
        when = track["first_fix_utc"] or f"{track['first_fix_boot_s']:.0f} s after boot"
        flown = [track[key] for key in ("duration_s", "path_m", "max_distance_m")]
        heard = [link["position_rate_hz"], 100 * link["loss"], link["gaps"]] if link else [None] * 3
        rows.append([track["sysid"], track["kind"], when, *flown, *heard])
    return rows


def label_of(vehicle: dict[str, Any], result: dict[str, Any]) -> str:
    """Where all are simulated, the back end says so."""
    is_mixed = not all(each.get("simulated") for each in result["vehicles"])
    return f"{vehicle['name']}{SIMULATED_TEXT * bool(is_mixed and vehicle.get('simulated'))}"


def outcome_of(vehicle: dict[str, Any]) -> str:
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
    if result.get("invalid_because"):
        lines.append(f"Not valid for comparison: {result['invalid_because']}")
    if result.get("shadow"):
        lines.append("Shadow run: the law commanded nothing, so this scores the pilot's flying")
    for each in vehicles:
        if each.get("left_in_guided"):
            lines.append(f"{each['name']} could not be handed back, and may still be in GUIDED")
        if each["final_role"] == "primary" != each["role"]:
            lines.append(f"{each['name']} took over the primary's role and goal")
        said = f"{result.get('stopped_by')} {result.get('invalid_because')}"
        if each.get("reason") and each["reason"] not in said:
            lines.append(f"{each['name']} aborted: {each['reason']}")
        elif each.get("interrupted_s") and each["outcome"] != "aborted":
            idle_s = each["interrupted_s"]
            lines.append(f"{each['name']} was out of our hands, and unscored, for {idle_s:.1f} s")
    return lines
