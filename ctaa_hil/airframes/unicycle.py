"""The paper's vehicle, which no autopilot flies."""

from ctaa_hil.airframes.base import Airframe


class Unicycle(Airframe):
    turn_lag_s = 0.0
    hovers = False
