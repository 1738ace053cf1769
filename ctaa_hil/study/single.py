"""One trial of a study, kept as an ordinary run folder."""

import math
from pathlib import Path
from typing import Any

from autopilot_bridge.codec import Encoder
from autopilot_bridge.errors import CannotFly
from autopilot_bridge.geodesy import compass_deg
from autopilot_bridge.messages import mavlink
from autopilot_bridge.state import Position
from ctaa_hil import folders
from ctaa_hil.flight.clock import TeamClock
from ctaa_hil.flight.event_log import EventLog
from ctaa_hil.flight.recorder import Recorder
from ctaa_hil.guidance.laws import LawFactory
from ctaa_hil.launch.fly import fly_and_record
from ctaa_hil.launch.request import FlyRequest
from ctaa_hil.launch.run_files import FinishedRun, write_heading
from ctaa_hil.mission.law_choice import choose_law
from ctaa_hil.mission.model import Mission
from ctaa_hil.records import Records
from ctaa_hil.scoring.telemetry import TelemetryScorer
from ctaa_hil.study import unicycle
from ctaa_hil.study.draws import Draws, as_mission, draw
from ctaa_hil.study.plan import Fidelity


def record_unicycle_run(
    mission: Mission, draws: Draws, law: LawFactory, folder: Path
) -> dict[str, Any]:
    """Its tlog holds positions only, to MAVLink's centimetre."""
    write_heading(folder, as_mission(mission, draws), "unicycle")
    recorder, frame = Recorder(folder), mission.frame
    log, scorer = EventLog(recorder, TeamClock()), TelemetryScorer(mission, [])
    engagement = scorer.engagement = unicycle.engagement_for(mission, draws)
    scorer.in_play = [True] * len(mission.vehicles)
    encoders = [Encoder(each.sysid, mavlink.MAV_COMP_ID_AUTOPILOT1) for each in mission.vehicles]
    was_in_play = list(scorer.in_play)

    def watch(steering: Records | None) -> None:
        log.tick(scorer)
        for n, vehicle in enumerate(mission.vehicles):
            east_m, north_m, course_rad, speed_mps, turn_rps, *_, in_play = engagement.aircraft[
                0, n
            ].item()
            height_m = vehicle.altitude_m
            at = Position(
                engagement.time_s,
                east_m,
                north_m,
                height_m,
                height_m,
                course_rad,
                speed_mps,
                0,
                turn_rps,
            )
            if was_in_play[n]:
                fields = _position_fields(at, *frame.to_global(east_m, north_m))
                recorder.packet(
                    engagement.time_s, encoders[n].encode("GPS_RAW_INT", {"fix_type": 3})
                )
                recorder.packet(
                    engagement.time_s, encoders[n].encode("GLOBAL_POSITION_INT", fields)
                )
            if in_play and steering is not None:
                wanted = steering[0, n].item()
                log.decision(
                    engagement.time_s, vehicle.name, at, wanted, engagement.scores[0, n], True
                )
            was_in_play[n] = in_play

    log.note(None, "start", "mission started", tick_s=mission.airframe.paper_step_s)
    try:
        unicycle.fly_trials(engagement, draws, law, watch)
        watch(None)
    finally:
        recorder.close()
    heading = {"format": folders.RESULT_FORMAT, "backend": "unicycle", "mission": mission.name}
    result = (
        heading
        | {"law": mission.guidance.law, "started": True, "stopped_by": None}
        | {"valid": True, "invalid_because": None}
        | engagement.verdict()
    )
    folders.write_json(folder / folders.RESULT, result)
    return result


def _position_fields(at: Position, lat_deg: float, lon_deg: float) -> dict[str, int]:
    east_mps, north_mps = at.velocity_mps
    return {
        "time_boot_ms": math.ceil(at.boot_s * 1000 - 1e-3),  # never before the step that it ends
        "lat": round(lat_deg * 1e7),
        "lon": round(lon_deg * 1e7),
        "alt": round(at.height_m * 1000),
        "relative_alt": round(at.height_m * 1000),
        "vx": round(north_mps * 100),
        "vy": round(east_mps * 100),
        "hdg": round(compass_deg(at.course_rad) * 100) % 36000,
    }


def fly_trial(
    mission: Mission, law: str | None, fidelity: Fidelity, seed: int, trial: int, out: Path | None
) -> FinishedRun:
    named, factory = choose_law(mission, law)
    draws = draw(named, seed, [trial])
    if fidelity != "unicycle":
        return fly_and_record(FlyRequest(as_mission(named, draws), law, out, fidelity))
    folder = folders.new_folder(out, "runs", f"{mission.name}-trial-{trial}")
    try:
        return FinishedRun(folder, record_unicycle_run(named, draws, factory, folder))
    except Exception as error:
        raise CannotFly(f"Trial {trial} crashed: {type(error).__name__}: {error}") from None
