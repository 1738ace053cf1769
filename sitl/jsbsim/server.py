"""The process that answers one ArduPlane SITL, frame by frame. `PhysicsProcess` starts it."""

import socket
import struct
import sys
from multiprocessing.connection import Connection

from pydantic_core import to_json

from sitl.jsbsim.airframe import Dynamics
from sitl.jsbsim.start import FRAME_RATE_HZ

_SERVOS = struct.Struct("<4xI4H")  # the frame's number, and the first four pulses
_FRAMES_IN_A_TICK = FRAME_RATE_HZ // 10


def serve(autopilot: socket.socket, fleet: Connection) -> None:
    start, weather = fleet.recv()
    airframe, last_frame = Dynamics(start, weather), -1
    fleet.send(0.0)
    while True:
        packet, sender = autopilot.recvfrom(256)
        frame, *pulses_us = _SERVOS.unpack_from(packet)
        if frame == last_frame:  # it grew tired of waiting, and our answer is on its way
            continue
        if frame < last_frame:  # a reboot, which also puts SITL's own plane back at home
            airframe = Dynamics(start, airframe.weather)
        if (last_frame := frame) % _FRAMES_IN_A_TICK == 0:
            while fleet.poll():
                airframe.weather = fleet.recv()
            airframe.feel_the_air()
            fleet.send(airframe.barometer_error_m)
        answer = to_json({"timestamp": (frame + 1) / FRAME_RATE_HZ} | airframe.step(pulses_us))
        if b"NaN" in answer:
            raise ValueError("its motion is no longer a number")
        autopilot.sendto(b"\n" + answer + b"\n", sender)


if __name__ == "__main__":
    try:
        serve(socket.socket(fileno=int(sys.argv[1])), Connection(int(sys.argv[2])))
    except Exception as error:  # the fleet quotes our last words
        sys.exit(str(error))
