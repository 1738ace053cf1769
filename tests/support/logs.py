"""Small logs, written with pymavlink, and the recorded flights."""

import gzip
import struct
from pathlib import Path

from pymavlink.dialects.v10 import ardupilotmega as v1
from pymavlink.dialects.v20 import ardupilotmega as v2

from autopilot_bridge.codec import Parser

DATA = Path(__file__).parents[1] / "data"
LAT_E7, LON_E7 = 470_000_000, 80_000_000
METRE_E7 = 89.952  # of latitude, there
BOOT_UNIX_S = 1_700_000_000


def recorded_packets(name):
    data, at = gzip.decompress((DATA / f"{name}.tlog.gz").read_bytes()), 0
    while at < len(data):
        end = at + 20 + data[at + 9]
        yield from Parser().feed(data[at + 8 : end])
        at = end


class Tlog:
    def __init__(self, mavlink1=False, signed=False):
        self.records, self.stamp_s = [], 1.6e9
        self._dialect, self._signed, self._senders = v1 if mavlink1 else v2, signed, {}

    def add(self, name, *values, sysid=1, component=1):
        sender = self._senders.setdefault(
            (sysid, component), self._dialect.MAVLink(None, sysid, component)
        )
        sender.signing.secret_key, sender.signing.sign_outgoing = bytes(32), self._signed
        frame = getattr(sender, f"{name}_encode")(*values).pack(sender)
        sender.seq = (sender.seq + 1) % 256
        self.records.append(struct.pack(">Q", round(self.stamp_s * 1e6)) + frame)

    def fly_north(self, seconds, sysid=1, boot_s=20, north_m=0, fix=3, boot_unix_s=0):
        """At 10 m/s, with five positions a second."""
        for n in range(5 * seconds + 1):
            boot_ms, lat = 1000 * boot_s + 200 * n, LAT_E7 + round((north_m + 2 * n) * METRE_E7)
            self.stamp_s += 0.2
            if n % 5 == 0:
                self.add("heartbeat", 1, 3, 128, 10, 4, sysid=sysid)
                self.add("gps_raw_int", 0, fix, lat, LON_E7, 0, 0, 0, 0, 0, 9, sysid=sysid)
                self.add("system_time", boot_unix_s * 10**6 + boot_ms * 1000, boot_ms, sysid=sysid)
            self.add(
                "global_position_int",
                boot_ms,
                lat,
                LON_E7,
                500_000,
                100_000,
                1000,
                0,
                0,
                0,
                sysid=sysid,
            )
        return self

    def save(self, path):
        path.write_bytes(b"".join(self.records))
        return path


_FORMATS = {
    "GPS": (10, "QBIHLLe", "<QBIHiii", "TimeUS,Status,GMS,GWk,Lat,Lng,Alt"),
    "POS": (11, "QLLff", "<Qiiff", "TimeUS,Lat,Lng,Alt,RelHomeAlt"),
    "PARM": (12, "QNf", "<Q16sf", "TimeUS,Name,Value"),
    "MSG": (13, "QZ", "<Q64s", "TimeUS,Message"),
}


class DataFlash:
    def __init__(self, sysid=1, more=None):
        """`more` has the codes and columns of further records, by name."""
        self._formats = dict(_FORMATS)
        for kind, (name, (codes, columns)) in enumerate((more or {}).items(), start=20):
            self._formats[name] = (kind, codes, "<" + codes.replace("Z", "64s"), columns)
        self.records, self.lines = [], ["1", "ArduPlane V4.6.3"]
        for name, (kind, codes, layout, columns) in self._formats.items():
            size, words = 3 + struct.calcsize(layout), (name, codes, columns)
            self.records.append(
                b"\xa3\x95\x80" + struct.pack("BB4s16s64s", kind, size, *map(str.encode, words))
            )
            self.lines.append(f"FMT, {kind}, {size}, {name}, {codes}, {columns}")
        self.add("MSG", *[0] * (len(self._formats["MSG"][1]) - 1), b"ArduPlane V4.6.3, a test")
        self.add("PARM", 0, b"SYSID_THISMAV", sysid)
        self.add("PARM", 0, b"BROKEN", float("nan"))

    def add(self, name, *values):
        kind, codes, layout, _ = self._formats[name]
        self.records.append(bytes([0xA3, 0x95, kind]) + struct.pack(layout, *values))
        units = {"L": 1e7, "e": 100}
        cells = [
            value.decode()
            if isinstance(value, bytes)
            else value / units[code]
            if code in units
            else value
            for code, value in zip(codes, values, strict=True)
        ]
        self.lines.append(", ".join(map(str, [name, *cells])))

    def fly_north(self, seconds, boot_s=20, north_m=0, fix=3, with_pos=True, dated=True):
        for n in range(5 * seconds + 1):
            boot_us, lat = (
                10**6 * boot_s + 200_000 * n,
                LAT_E7 + round((north_m + 2 * n) * METRE_E7),
            )
            week, week_ms = divmod(
                (BOOT_UNIX_S + 18 - 315_964_800) * 1000 + boot_us // 1000, 604_800_000
            )
            self.add("GPS", boot_us, fix, week_ms, week * dated, lat, LON_E7, 50_000)
            if with_pos:
                self.add("POS", boot_us, lat, LON_E7, 500, 100)
        return self

    def save(self, path, text=False):
        path.write_bytes("\r\n".join(self.lines).encode() if text else b"".join(self.records))
        return path
