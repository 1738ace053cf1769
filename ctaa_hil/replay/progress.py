"""How far a sortie has got: each try, and each order from the ground."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from autopilot_bridge.errors import BadInput
from ctaa_hil.mission.calibration import Calibration
from ctaa_hil.mission.formats.aircraft_file import read_aircraft_file
from ctaa_hil.run import layout
from ctaa_hil.run.folder import has_started, read_result
from ctaa_hil.run.orders import GivenOrder, latest_choices, read_orders, skips_in
from ctaa_hil.run.result import RunResult
from ctaa_hil.run.sortie import runs_in, try_number

MAX_TRIES = 3
CALIBRATION_KIND = "calibration_flown"  # of the note that ends one


class Try(NamedTuple):
    folder: Path
    result: RunResult
    figures: Calibration | None = None  # that it measured
    is_cut_short: bool = False  # by a kill or a full disk
    is_written: bool = True  # until then, a kill or a full disk could change its verdict

    @property
    def run(self) -> int:
        return self.result.run or 1

    @property
    def is_calibration(self) -> bool:
        return not self.result.started and any(
            each.kind == CALIBRATION_KIND for each in self.result.events
        )

    @property
    def was_flown(self) -> bool:
        return self.result.started or (self.is_calibration and not self.result.recording_failed)

    @property
    def is_valid(self) -> bool:
        return bool(self.figures or self.result.valid)


def read_try(folder: Path) -> Try | None:
    """A run that was not written whole is scored just as `replay` will. Raises BadInput."""
    if (result := read_result(folder)) and not result.recording_failed:
        with suppress(BadInput):
            return Try(folder, result, read_aircraft_file(folder / layout.AIRCRAFT))
        return Try(folder, result)
    if not has_started(folder):
        return None
    from ctaa_hil.replay.logs import ReplayOptions, replay  # seldom needed, and slow to import

    scored = replay([folder], ReplayOptions())[0].result
    return Try(folder, scored, is_cut_short=True) if scored else None


class Progress:
    """Of a sortie with `count` runs, on this battery and on earlier ones."""

    def __init__(self, count: int, folder: Path | None = None) -> None:
        self.count, self.folder = count, folder
        self.tries: dict[int, Try] = {}  # by the number of each one's folder
        self.orders: list[GivenOrder] = read_orders(folder) if folder else []
        self.warnings: list[str] = []
        for run in runs_in(folder) if folder else ():
            try:
                self.add(read_try(run))
            except BadInput as error:
                self.warnings.append(f"{run} is left out: {error}")

    def add(self, tried: Try | None) -> None:
        if tried and tried.was_flown and tried.run <= self.count:
            self.tries[try_number(tried.folder)] = tried

    @property
    def listed(self) -> list[tuple[int, int, Try | None]]:
        """Each try that is written, with its number and its run's. None is a skip."""
        tries = [(n, each.run, each) for n, each in list(self.tries.items()) if each.is_written]
        skips = [(n, run, None) for n, run in skips_in(self.orders)]
        return sorted([*tries, *skips], key=lambda each: (each[0], each[2] is None, each[1]))

    @property
    def figures(self) -> Calibration | None:
        """What its last calibration measured."""
        return next((each.figures for each in reversed(self.tries.values()) if each.figures), None)

    @property
    def lacking(self) -> list[int]:
        """The numbers that have no valid try."""
        valid = {each.run for each in self.tries.values() if each.is_valid}
        return [number for number in range(1, self.count + 1) if number not in valid]

    @property
    def skipped(self) -> list[int]:
        choices = latest_choices(self.orders)
        return [n for n in self.lacking if n in choices and choices[n].verb == "skip"]

    @property
    def next_number(self) -> int | None:
        """A try counts toward the limit unless it was cut short, or came before an `again`."""
        choices, counts = latest_choices(self.orders), Counter[int]()
        done = {run for run, choice in choices.items() if choice.verb == "skip"}
        for number, each in self.tries.items():
            if each.run not in choices or number > choices[each.run].after_try:
                counts[each.run] += not each.is_cut_short
                if each.is_valid or counts[each.run] == MAX_TRIES:
                    done.add(each.run)
        return next((n for n in range(1, self.count + 1) if n not in done), None)
