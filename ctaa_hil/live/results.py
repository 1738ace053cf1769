"""The live map's list of a day's results: as they were announced, or as they were recorded."""

from dataclasses import dataclass, field

from ctaa_hil.mission.model import Mission
from ctaa_hil.report import summary
from ctaa_hil.run.conditions import mean_conditions
from ctaa_hil.run.result import RunResult


@dataclass
class RunTry:
    """One try at a run."""

    number: int
    law: str = ""
    name: str = ""
    outcomes: dict[str, str] = field(default_factory=dict)  # in words, by each aircraft's label
    valid: bool | None = None  # a link says only when a run is not
    verdict: str = ""
    remarks: list[str] = field(default_factory=list)

    @property
    def goals(self) -> int:
        return [*self.outcomes.values()].count("goal")


def listed(result: RunResult) -> RunTry:
    conditions = summary.conditions_text(mean_conditions(result.conditions))
    remarks = [result.invalid_because, result.stopped_by, conditions]
    return RunTry(
        number=result.run or 1,
        law=result.law or "",
        name=result.run_name or "",
        outcomes={summary.label_of(each, result): each.outcome_text for each in result.vehicles},
        valid=result.valid,
        verdict=summary.headline(result) if result.started else "The run never started.",
        remarks=list(dict.fromkeys(filter(None, remarks))),
    )


def verdict_on(tries: list[RunTry], total_runs: int, team_size: int) -> tuple[str, bool]:
    """A sentence on a flight that is over, and whether it went well."""
    if not tries:
        return "No run was heard to end.", False
    last, total = tries[-1], max(total_runs, *(each.number for each in tries))
    if total == 1:
        unheard = max(team_size - len(last.outcomes), 0)
        heard = f"{last.goals} of {team_size} reached the goal"
        heard += f", and {unheard} had no outcome that was heard" if unheard else ""
        heard += ", and the run is not valid." if last.valid is False else "."
        return last.verdict or heard, last.goals > 0 and last.valid is not False and not unheard
    sound = {
        each.number
        for each in tries
        if each.valid or (each.valid is None and "aborted" not in each.outcomes.values())
    }
    state = "are valid" if last.verdict else "ended, and were not called invalid"
    return f"{len(sound)} of the {total} runs {state}.", len(sound) == total


def planned_conditions(mission: Mission) -> str:
    """What the mission sets for its run."""
    wind, noise = mission.wind, mission.threat_noise
    parts = [
        f"wind {wind.speed_mps:g} m/s from {wind.from_deg:03.0f}" if wind.speed_mps else "no wind"
    ]
    parts += [f"gusts of {wind.gust_mps:g} m/s"] if wind.gust_mps else []
    parts += ["noisy tracks"] if noise.position_m or noise.heading_deg else []
    parts += [f"tracks each {noise.period_s:g} s"] if noise.period_s else []
    parts += [f"tracks {noise.delay_s:g} s late"] if noise.delay_s else []
    parts += [f"{kind} fault" for kind in dict.fromkeys(each.kind for each in mission.faults)]
    parts += [f"{key} {value}" for key, value in mission.guidance.parameters.items()]
    return f"Planned: {', '.join(parts)}"
