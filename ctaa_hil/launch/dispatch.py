"""Carries out the ground's orders. They only ever choose among a sortie's runs."""

from ctaa_hil.flight.loop import Flight
from ctaa_hil.replay.progress import Progress
from ctaa_hil.run.orders import GivenOrder
from ctaa_hil.run.radio import Activity, Order, Verb


class _Refused(Exception):
    """The argument says why."""


class Dispatch:
    """A single run is a sortie of one, whose `progress` has no folder."""

    def __init__(self, progress: Progress, sortie_id: int = 0) -> None:
        self.progress, self.sortie_id = progress, sortie_id
        self.flight: Flight | None = None  # while it offers or flies a run
        self.stopped_because = ""  # while a latch holds
        self.stops_after_run = False

    @property
    def run(self) -> int:
        """The present run, or else the next. 0 if all are flown."""
        return self.flight.context.run.number if self.flight else self.progress.next_number or 0

    @property
    def activity(self) -> Activity:
        if self.flight is None:
            return Activity.STOPPED
        return Activity.STOPPING if self.stops_after_run else Activity.FLYING

    @property
    def takes_orders(self) -> bool:
        """Not as a flight ends. The order is sent again, and the next process takes it."""
        return bool(self.flight or self.stopped_because)

    def obey(self, order: Order) -> GivenOrder:
        tries, run = self.progress.tries, self.run
        if order.verb is Verb.AGAIN and tries:
            run = tries[max(tries)].run
        try:
            is_done, answer = True, self._carry_out(order, run)
        except _Refused as refusal:
            is_done, answer = False, str(refusal)
        given = GivenOrder(
            number=order.number,
            verb=order.verb.name.lower(),
            run=run,
            after_try=max(tries, default=0),
            is_done=is_done,
            answer=answer,
        )
        self.progress.orders.append(given)
        return given

    def _carry_out(self, order: Order, run: int) -> str:
        if order.verb is Verb.STATUS:
            return self.stopped_because
        if order.verb is Verb.START:
            self.stopped_because, self.stops_after_run = "", False
            return (
                f"going on with run {run}"
                if run
                else "all runs are flown, so any more is a new sortie"
            )
        if order.verb is Verb.STOP:
            return self._stop(run)
        if self.progress.folder is None:
            raise _Refused("this is a single run, and not a sortie")
        if order.run != self.run or (self.flight and self.flight.context.log.record.is_over):
            raise _Refused(f"run {order.run} ended before the order came")
        if order.verb is Verb.SKIP:
            return self._skip(run)
        return self._again(run)

    def _stop(self, run: int) -> str:
        if self.flight is None:
            return "it is stopped already"
        self.stops_after_run = True
        if self.flight.is_under_way:
            return f"stopping after run {run}"
        self.flight.call_off("stop")
        return f"stopping now, before run {run}"

    def _skip(self, run: int) -> str:
        if not run:
            raise _Refused("all runs are flown")
        if self.flight:
            self.flight.call_off("skip")
        return f"run {run} is skipped"

    def _again(self, run: int) -> str:
        if not self.progress.tries:
            raise _Refused("no run has been flown yet")
        if self.flight and not self.flight.is_under_way and run != self.run:
            self.flight.call_off("again")
        return f"run {run} is flown next" if self.flight else f"run {run} is next, after start"
