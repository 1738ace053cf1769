"""What a log says besides position: roll, airspeed, wind, battery and texts."""

import math

import pytest

from autopilot_bridge.logs.read import read_log
from tests.support.logs import DataFlash, Tlog

AT_US = 30_050_000
READINGS = {
    "roll_rad": -math.radians(30),
    "airspeed_mps": 22,
    "wind_mps": 5,
    "wind_from_deg": 323.13,
    "battery_percent": 80,
    "battery_volts": 12.5,
}
COLUMNS = {
    "ATT": ("Qff", "TimeUS,DesRoll,Roll"),
    "ARSP": ("QBfB", "TimeUS,I,Airspeed,H"),
    "CTUN": ("Qf", "TimeUS,As"),
    "XKF2": ("QBff", "TimeUS,C,VWN,VWE"),
    "BAT": ("QBfB", "TimeUS,Inst,Volt,RemPct"),
}
CHUNKED = {"MSG": ("QBBZ", "TimeUS,ID,Seq,Message")}
FIFTY = b"CTAA run 1 of 9: a law,with a long name , changed!"


@pytest.fixture(params=[False, True], ids=["binary", "text"])
def track_of(request, tmp_path):
    def read(log):
        log.fly_north(2, boot_s=40, north_m=200)
        (track,) = read_log(log.save(tmp_path / "x", request.param)).tracks
        return track

    return read


def readings(track):
    """Each series has one value."""
    return {name: each.values.item() for name, each in track.series.items() if name in READINGS}


def status(log, millivolts, percent):
    log.add("sys_status", 0, 0, 0, 0, millivolts, 0, percent, 0, 0, 0, 0, 0, 0)


def test_readings_of_a_tlog(tmp_path):
    log = Tlog().fly_north(10)
    log.add("attitude", 30_050, math.radians(30), 0, 0, 0, 0, 0)
    log.add("attitude", 30_060, 1, 0, 0, 0, 0, 0, component=154)  # a gimbal's
    log.add("vfr_hud", 22, 25, 0, 50, 100, 0)
    log.add("wind", -36.87, 5, 0)
    status(log, 12_500, 80)
    status(log, 65_535, -1)
    (track,) = read_log(log.save(tmp_path / "x")).tracks
    assert readings(track) == pytest.approx(READINGS, abs=0.01)
    assert track.series["roll_rad"].boot_s.tolist() == [30.05]


def test_a_copter_with_no_monitor_and_no_wind_estimate_has_no_readings(tmp_path):
    log = Tlog().fly_north(10)
    log.add("heartbeat", 2, 3, 128, 4, 4)
    log.add("vfr_hud", 10, 10, 0, 50, 100, 0)
    status(log, 0, -1)
    assert readings(read_log(log.save(tmp_path / "x")).tracks[0]) == {}


def test_readings_of_dataflash(track_of):
    log = DataFlash(more=COLUMNS).fly_north(10)
    log.add("ATT", AT_US, 35, 30)
    log.add("CTUN", AT_US, 21)
    for instance in (0, 1):
        log.add("ARSP", AT_US, instance, 22 + instance, 1)
        log.add("XKF2", AT_US, instance, -4, 3 + instance)
        log.add("BAT", AT_US, instance, 12.5 + instance, 80)
    log.add("BAT", AT_US, 0, 0, 255)
    track = track_of(log)
    assert readings(track) == pytest.approx(READINGS, abs=0.01)
    assert track.series["wind_mps"].boot_s.tolist() == [30.05]


def test_with_no_healthy_sensor_the_airspeed_is_the_estimate(track_of):
    log = DataFlash(more=COLUMNS).fly_north(10)
    log.add("ARSP", AT_US, 0, 3, 0)
    log.add("CTUN", AT_US, 21)
    log.add("XKF2", AT_US, 0, 0, 0)
    assert readings(track_of(log)) == {"airspeed_mps": 21}


def test_a_text_is_whole_and_has_its_own_time_unless_that_is_damaged(track_of):
    log = DataFlash().fly_north(10)
    log.add("MSG", 39_000_000, b"SRC=1/191:" + FIFTY)
    log.add("MSG", 2**50, b"Damaged")
    events = {each.text: each for each in track_of(log).events}
    assert len(FIFTY) == 50 and events[FIFTY.decode()][:2] == (39.0, "companion")
    assert 30 < events["Damaged"].boot_s < 40


def test_the_chunks_of_a_text_are_joined(track_of):
    log = DataFlash(more=CHUNKED).fly_north(10)
    log.add("MSG", AT_US, 1, 0, b"a" * 63 + b" ")
    log.add("MSG", AT_US, 2, 0, b"SRC=1/191:" + FIFTY)
    log.add("MSG", AT_US, 1, 1, b"end")
    log.add("MSG", AT_US, 3, 1, b" and more")
    assert [each[1:3] for each in track_of(log).events[1:]] == [
        ("autopilot", "a" * 63 + " end"),
        ("companion", FIFTY.decode() + " and more"),
    ]
