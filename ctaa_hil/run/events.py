"""The table of all that can happen to an aircraft in a run, and what each event does."""

from enum import Enum, auto


class State(Enum):
    """Who has the aircraft. Each value is the word with which the change is announced."""

    STANDBY = "quiet"  # the pilot has it, and may give it to us
    ENGAGED = "engaged"  # we steer it
    HOLDING = "holding"  # we are handing it back, to the autopilot's hold mode
    RETURNING = "returning"  # we are handing it back, to RTL
    RELEASED = "released"  # we will not steer it again in this run


class Effect(Enum):
    """What the supervisor does about an event."""

    RECORD = auto()  # is only noted in the run's record
    WARN = auto()  # tells the pilot, and flies on
    MARK = auto()  # the same, and the run is not valid
    ENGAGE = auto()
    PAUSE = auto()  # sends no setpoint while the event lasts
    QUIET = auto()  # stops steering, and leaves the mode as it is
    HOLD = auto()
    TAKE_OVER = auto()  # as HOLD, and calls the pilot, since the hold cannot be trusted either
    RETURN = auto()
    END = auto()  # as HOLD, and an aircraft in standby is released
    END_HOME = auto()  # as RETURN, and an aircraft in standby is released
    RELEASE = auto()
    RESET = auto()  # lets the pilot give us a released aircraft again


class Event(Enum):
    """Each row is an effect, and a text short enough for a ground station's status line."""

    GUIDED_SELECTED = Effect.ENGAGE, "GUIDED selected in the air"
    TAKE_OFF = Effect.ENGAGE, "told to take off"
    NEXT_RUN = Effect.RESET, "a run begins"
    MODE_CHANGED = Effect.QUIET, "mode changed from outside"
    SENT_ELSEWHERE = Effect.QUIET, "someone sent it to a place"
    SENT_OFF_HEADING = Effect.HOLD, "sent to a place, send it again"  # our own command overrules it
    SWITCHED_OFF = Effect.HOLD, "engage switch is off"
    STICK_INPUT = Effect.MARK, "the sticks override us"
    SPEED_NOT_HELD = Effect.MARK, "speed is not held"
    HEIGHT_NOT_HELD = Effect.MARK, "height is not held"
    HEIGHT_OFF = Effect.MARK, "height is off"
    POSITION_JUMPED = Effect.MARK, "position jumped"
    AIRSPEED_OFF = Effect.MARK, "airspeed reads wrong"
    SETPOINT_GAP = Effect.MARK, "gap in our setpoints"
    FEW_SETPOINTS = Effect.MARK, "too few setpoints"
    RESPONSE_MEASURED = Effect.RECORD, "response measured"
    AIR_MEASURED = Effect.RECORD, "air measured"
    GROUND_STATION_LOST = Effect.RECORD, "no ground station is heard"
    HEIGHT_IN_DOUBT = Effect.WARN, "GPS height differs"
    POSITION_IN_DOUBT = Effect.WARN, "position is in doubt"
    AIRSPEED_IN_DOUBT = Effect.WARN, "airspeed is in doubt"
    STRONG_WIND = Effect.WARN, "wind is stronger"
    SLOW_TO_TURN = Effect.WARN, "slow to turn"
    UNLIKE_ITS_FILE = Effect.WARN, "unlike its file"
    HOME_MOVED = Effect.WARN, "home has moved"
    BATTERY_IN_DOUBT = Effect.WARN, "low battery volts"
    ONE_GPS_LOST = Effect.WARN, "flying on one GPS"
    DEAD_MAN_STOPPED = Effect.WARN, "the dead man's handle has stopped"
    TEAMMATE_UNHEARD = Effect.WARN, "teammate not heard"
    LOW_RATE = Effect.WARN, "positions come too slowly"
    STALE_TELEMETRY = Effect.PAUSE, "telemetry is stale"
    LINK_LOST = Effect.HOLD, "link lost"
    NO_POSITION = Effect.HOLD, "no position reports"
    SLOW_LINK = Effect.HOLD, "link delay too long"
    LOOP_STALLED = Effect.HOLD, "this process stalled"
    STARVED = Effect.HOLD, "cannot steer often enough"
    UNHEARD = Effect.HOLD, "the autopilot does not hear us"
    GPS_LOST = Effect.TAKE_OVER, "GPS fix lost"
    EKF_UNHEALTHY = Effect.TAKE_OVER, "EKF unhealthy"
    HEIGHT_WRONG = Effect.TAKE_OVER, "height is wrong"
    POSITION_WRONG = Effect.TAKE_OVER, "position is wrong"
    TOO_SLOW = Effect.TAKE_OVER, "too slow"
    GROUND_AHEAD = Effect.TAKE_OVER, "too near the ground"
    BLOWN_AWAY = Effect.TAKE_OVER, "wind is too strong"
    STALE_FEED = Effect.HOLD, "threat feed is stale"
    LAW_FAILED = Effect.HOLD, "guidance law failed"
    PURSUER_FAILED = Effect.HOLD, "a pursuer's code failed"
    COMMAND_FAILED = Effect.HOLD, "command failed"
    NOT_FOLLOWING = Effect.HOLD, "not following"
    SETUP_NO_GO = Effect.HOLD, "no-go"
    RC_LOST = Effect.RETURN, "RC signal lost"
    FENCE_BREACHED = Effect.RETURN, "onboard fence breached"
    LOW_BATTERY = Effect.RETURN, "battery low"
    FAILSAFE = Effect.RETURN, "autopilot failsafe"
    FENCE_AHEAD = Effect.RETURN, "about to cross the fence"
    HEIGHT_LIMIT = Effect.RETURN, "about to cross a height limit"
    TOO_CLOSE = Effect.RETURN, "teammate too close"  # a hold would stay where the trouble is
    MISSED_START = Effect.END, "could not line up in time"
    DOES_NOT_FIT = Effect.END, "course does not fit"
    SECOND_CONTROLLER = Effect.END, "another controller is running"
    REBOOTED = Effect.END, "autopilot rebooted"
    CLOCK_SKEW = Effect.END, "team clocks over 0.5 s apart"
    STOP_REQUESTED = Effect.END, "stopped by the operator"
    INTERNAL_ERROR = Effect.END, "internal error"
    FINISHED = Effect.END, "finished"
    FINISHED_HOMEWARD = Effect.END_HOME, "finished, going home"
    BATTERY_SPENT = Effect.END_HOME, "no battery for another run"
    HANDED_BACK = Effect.RELEASE, "handed back"
    HAND_BACK_FAILED = Effect.RELEASE, "LEFT IN GUIDED, take over"
    DISARMED = Effect.RELEASE, "disarmed, or rebooted"
    SYSID_CLASH = Effect.RELEASE, "two autopilots share a sysid"
    LINK_GONE = Effect.RELEASE, "link did not come back"

    def __init__(self, effect: Effect, text: str) -> None:
        self.effect, self.text = effect, text

    @property
    def kind(self) -> str:
        """Its name in a run's record."""
        return self.name.lower()

    def described(self, detail: str = "") -> str:
        return f"{self.text}: {detail}" if detail else self.text


Faults = dict[Event, str]  # each with its detail, the worst first


def event_described(text: str) -> tuple[Event | None, str]:
    """The inverse of `Event.described`. The event is None if the text names none."""
    words, _, detail = text.partition(": ")
    return next((event for event in Event if event.text == words), None), detail
