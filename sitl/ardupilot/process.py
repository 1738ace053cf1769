"""One ArduPilot SITL process, with its own folder and ports."""

import fcntl
import os
import signal
import socket
import sys
from pathlib import Path

from autopilot_bridge.parameters import spellings
from sitl.child import Child
from sitl.jsbsim.start import FRAME_RATE_HZ
from sitl.plan import SimulatedVehicle

_UNUSED_SERIALS = (1, 2, 5, 6, 7, 8)  # each would otherwise listen on a fixed TCP port
_PARAMETERS = spellings("SR0_POSITION", 10)  # the fleet reads each clock from this stream


class SitlProcess(Child):
    def __init__(
        self,
        binary: Path,
        setup: SimulatedVehicle,
        folder: Path,
        speedup: float,
        unix_s: int,
        serial_ports: dict[int, int],
        physics_port: int | None = None,
    ) -> None:
        """`serial_ports` gives the loopback port that each serial port connects out to."""
        folder.mkdir(parents=True, exist_ok=True)
        values = _PARAMETERS | setup.model.parameters
        if physics_port:
            values["SIM_RATE_HZ"] = FRAME_RATE_HZ
        elif setup.warmer_k:
            values["SIM_ARSPD_RATIO"] = setup.pitot_ratio
        lines = [f"{name} {value}\n" for name, value in (values | setup.parameters).items()]
        (folder / "defaults.parm").write_text("".join(lines))
        serials = dict.fromkeys(_UNUSED_SERIALS, "none")
        serials |= {n: f"tcpclient:127.0.0.1:{port}" for n, port in serial_ports.items()}
        options = {
            "model": setup.model.frame,
            "speedup": speedup,
            "sysid": setup.sysid,
            "home": f"{setup.lat_deg:.7f},{setup.lon_deg:.7f},{setup.elevation_m},"
            f"{setup.heading_deg:.1f}",
            "defaults": f"{setup.model.bundled_defaults},defaults.parm".lstrip(","),
            "start-time": unix_s,  # the same for all, so that GPS time is the team's clock
            "rc-in-port": _free_udp_port(),
            **{f"serial{n}": device for n, device in serials.items()},
        }
        if physics_port:
            options |= {"model": "JSON:127.0.0.1", "sim-port-out": physics_port}
        flags = (f"--{name}={value}" for name, value in options.items())
        super().__init__([str(binary), *flags], folder)
        self.is_paused = False

    def pause(self) -> None:
        self.is_paused = True
        self._process.send_signal(signal.SIGSTOP)

    def resume(self) -> None:
        self.is_paused = False
        self._process.send_signal(signal.SIGCONT)

    def pause_whenever_it_writes(self, connection: socket.socket) -> None:
        """Has Linux stop the process whenever it writes to us.

        If we did the pausing ourselves, SITL could run ahead while we wait for a core.
        """
        if sys.platform == "linux":
            fcntl.fcntl(connection, fcntl.F_SETOWN, self._process.pid)
            fcntl.fcntl(connection, fcntl.F_SETSIG, signal.SIGSTOP)
            flags = fcntl.fcntl(connection, fcntl.F_GETFL)
            fcntl.fcntl(connection, fcntl.F_SETFL, flags | os.O_ASYNC)


def _free_udp_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])
