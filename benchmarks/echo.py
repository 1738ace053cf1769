"""The least that a companion can do: a bare pymavlink loop that answers each position."""

import sys

from pymavlink import mavutil

if __name__ == "__main__":
    link = mavutil.mavlink_connection(sys.argv[1], source_system=1, source_component=191)
    while True:
        position = link.recv_match(type="GLOBAL_POSITION_INT", blocking=True)
        link.mav.set_attitude_target_send(
            position.time_boot_ms, 1, 1, 0xFE, [1, 0, 0, 0], 0, 0, 0, 0
        )
