"""The teammates that other processes fly, as far as they are heard on our link."""

from collections.abc import Sequence

from autopilot_bridge.codec import Packet
from autopilot_bridge.messages import mavlink, text_of
from autopilot_bridge.state import VehicleState
from ctaa_hil.flight.context import FlightContext
from ctaa_hil.guidance.navigator import Navigator
from ctaa_hil.run.announcements import AnnouncedOutcome, parse_text

MESSAGES = ("GLOBAL_POSITION_INT", "GPS_RAW_INT", "SYSTEM_TIME", "STATUSTEXT")


class Overheard:
    """Tells our laws where each is, from the start until it announces its outcome.

    We ask those aircraft for nothing. GPS time relates their clocks to ours.
    """

    def __init__(self, context: FlightContext, navigators: Sequence[Navigator]) -> None:
        mission, self._clock, self._navigators = context.mission, context.clock, navigators
        self._flying = {
            each.sysid: (len(mission.vehicles) + k, VehicleState(mission.frame))
            for k, each in enumerate(mission.flown_elsewhere or ())
        }

    def hear(self, packet: Packet) -> None:
        if packet.sysid not in self._flying:
            return
        n, state = self._flying[packet.sysid]
        if packet.name == "STATUSTEXT":
            said = parse_text(text_of(packet.fields().text))
            if isinstance(said, AnnouncedOutcome) and self._clock.mission_s >= 0:
                del self._flying[packet.sysid]
                for navigator in self._navigators:
                    navigator.lose_teammate(n)
        elif packet.component == mavlink.MAV_COMP_ID_AUTOPILOT1:
            state.update(packet.name, packet.fields())
            if (at := state.position) and state.boot_unix_us and self._clock.mission_s > -1:
                clock_s = self._clock.from_unix_s(state.boot_unix_us / 1e6 + at.boot_s)
                for navigator in self._navigators:
                    navigator.hear_teammate(n, clock_s - self._clock.start_s, at)
