"""Who selected GUIDED, told from what the built-in vehicle reports."""

import pytest

from ctaa_hil import load_mission
from ctaa_hil.flight.preflight.survey import parameters_to_read
from ctaa_hil.flight.watching.consent import Consent
from tests.support.bench import GAUNTLETS, Bench


class Rig(Bench):
    def __init__(self, kind="plane", channel=None):
        super().__init__(load_mission(GAUNTLETS[kind]), "builtin")
        self.vehicle, self.rc_us = self.connect(), self.fleet.autopilots[1].rc_us
        self.vehicle.profile_reader.start(lambda _: parameters_to_read(self.vehicle.profile))
        self.pilot_takes_off()
        self.body = self.fleet.autopilots[1].body
        self.driver = self.mission.flyable.driver(self.vehicle, self.mission.envelope(0))
        self.consent, self.answers = Consent(self.vehicle, channel), []
        self.vehicle.new_modes.clear()
        self.each_step = self._mind
        self.run_for(5)

    def _mind(self):
        by_switch, modes = self.consent.update(), [each.mode for each in self.vehicle.new_modes]
        if by_switch or "GUIDED" in modes:
            self.consent.offer(by_switch)
        self.vehicle.new_modes.clear()
        self.vehicle.new_positions.clear()
        if (answer := self.consent.settle_offer(self.driver)) is not None:
            self.answers.append((answer, round(self.fleet.time_s - self._since_s)))

    def answers_to(self, action, duration_s=8):
        self.answers, self._since_s = [], self.fleet.time_s
        action()
        self.run_for(duration_s)
        return self.answers

    def select_guided(self, duration_s=8):
        return self.answers_to(lambda: self.tap.select("GUIDED"), duration_s)

    def switch(self, pulse_us, duration_s=3):
        return self.answers_to(lambda: self.rc_us.__setitem__(6, pulse_us), duration_s)


@pytest.mark.parametrize("kind", GAUNTLETS)
def test_a_plain_guided_holds_once_it_has_settled(kind):
    with Rig(kind) as rig:
        assert rig.select_guided() == [("", 2)] and not rig.consent.is_withdrawn


@pytest.mark.parametrize(("aside_m", "up_m"), [(40j, 0), (0, 12)])
@pytest.mark.parametrize("kind", GAUNTLETS)
def test_a_place_that_follows_guided_is_refused(kind, aside_m, up_m):
    with Rig(kind) as rig:
        place_m, height_m = rig.body.place_m, rig.body.height_m
        aside_m *= rig.body.velocity_mps / (abs(rig.body.velocity_mps) or 1)
        assert rig.select_guided(1) == []
        answers = rig.answers_to(lambda: rig.body.fly_to(place_m + aside_m, height_m + up_m))
        assert answers == [("someone sent it to a place", 0)]


def test_a_plane_whose_target_is_not_reported_is_refused():
    with Rig() as rig:
        rig.tamper("POSITION_TARGET_GLOBAL_INT")
        assert rig.select_guided() == [("its target is not reported", 6)]


def test_a_plane_on_its_rotors_is_waited_for_but_not_for_ever():
    with Rig() as rig:
        rig.tamper("EXTENDED_SYS_STATE", vtol_state=1)
        assert rig.select_guided(50) == [("it is not wing-borne", 45)]


def test_an_offer_lapses_with_the_mode():
    with Rig() as rig:
        assert rig.select_guided(1) == rig.answers_to(lambda: rig.tap.select("RTL")) == []


@pytest.mark.parametrize(
    ("message", "fields"),
    [
        ("HEARTBEAT", {"system_status": 5}),
        ("HEARTBEAT", {"custom_mode": 14}),
        ("SYS_STATUS", {"onboard_control_sensors_health": 0}),
    ],
)
@pytest.mark.parametrize(("after_s", "answer"), [(0.5, "the autopilot chose GUIDED"), (3, "")])
def test_guided_that_ends_a_failsafe_is_the_autopilots(message, fields, after_s, answer):
    with Rig() as rig:
        rig.tamper(message, **fields)
        rig.run_for(2)
        rig.tamper("nothing")
        rig.run_for(after_s)
        assert rig.select_guided()[0][0] == answer


def test_a_switch_is_the_only_consent():
    with Rig(channel=7) as rig:
        assert rig.switch(1900) == rig.switch(1500) == []
        assert rig.select_guided() == [("RC channel 7 is off", 0)]
        assert rig.switch(1700) == rig.switch(65535) == []
        assert rig.switch(1701) == [("", 0)] and not rig.consent.is_withdrawn
        rig.switch(1000, 0.5)
        assert not rig.consent.is_switched_on and not rig.consent.is_withdrawn
        rig.run_for(0.7)
        assert rig.consent.is_withdrawn


@pytest.mark.parametrize("loss", ["link", "receiver"])
def test_a_switch_that_is_lost_is_off_and_its_return_is_no_offer(loss):
    with Rig(channel=7) as rig:
        rig.switch(1900)
        assert rig.select_guided() == [("", 2)]
        if loss == "link":
            rig.tamper("RC_CHANNELS")
        rig.set_parameter("THR_FAILSAFE", 2)
        rig.set_parameter("SIM_RC_FAIL", loss == "receiver")
        rig.run_for(4)
        assert rig.consent.is_withdrawn
        rig.tamper("nothing")
        assert rig.answers_to(lambda: rig.set_parameter("SIM_RC_FAIL", 0)) == []
        assert rig.consent.is_switched_on


def test_a_target_from_some_seconds_back_on_its_track_is_its_own():
    with Rig() as rig:
        earlier_m, height_m = rig.body.place_m, rig.body.height_m
        rig.run_for(2.5)
        assert rig.select_guided(0.5) == []
        assert rig.answers_to(lambda: rig.body.fly_to(earlier_m, height_m))[0][0] == ""


def test_a_plain_guided_that_is_heard_in_a_backlog_holds():
    with Rig() as rig:
        rig.each_step = lambda: None
        rig.run_for(3)
        rig.select_guided(1.5)
        rig.consent.offer(by_switch=False)  # the loop hears of modes before positions
        rig.vehicle.new_modes.clear()
        rig.each_step = rig._mind
        assert rig.answers_to(lambda: None) == [("", 2)]
