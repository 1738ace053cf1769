"""Each trait of real logs, in a small one."""

import gzip
import random

import pytest

from autopilot_bridge.logs.read import joined_tracks, read_log
from ctaa_hil import BadInput
from ctaa_hil.replay.local_track import track_summary
from ctaa_hil.replay.logs import ReplayOptions, replay
from ctaa_hil.report.html import write_report
from tests.support.logs import BOOT_UNIX_S, DATA, DataFlash, Tlog


def found(*paths, key="max_distance_m"):
    summaries = (track_summary(each).as_json() for each in joined_tracks(map(read_log, paths)))
    return [round(each[key]) if isinstance(each[key], float) else each[key] for each in summaries]


@pytest.fixture(params=["v1", "v2", "signed", "bin", "text"])
def make(request, tmp_path):
    """A builder for each format, and how to save it. The name says nothing of the format."""
    path = tmp_path / "flight.log"
    if request.param in ("bin", "text"):
        log = DataFlash()
        return log, lambda: log.save(path, request.param == "text")
    log = Tlog(request.param == "v1", request.param == "signed")
    return log, lambda: log.save(path)


@pytest.mark.parametrize("zipped", [False, True])
def test_a_flight(make, zipped):
    make[0].fly_north(30)
    path = make[1]()
    path.write_bytes(gzip.compress(path.read_bytes()) if zipped else path.read_bytes())
    assert found(path) == found(path, key="path_m") == [300]
    assert found(path, key="kind") == ["plane"] and read_log(path).damaged == 0


def test_positions_without_a_fix_do_not_count(make):
    log = make[0].fly_north(3, boot_s=5, north_m=-6e6, fix=1).fly_north(10)
    log.fly_north(3, boot_s=31, north_m=9000, fix=2)
    assert found(make[1]()) == [100]


def test_a_reboot_splits_the_track(make):
    make[0].fly_north(10, boot_s=50).fly_north(20, boot_s=10, north_m=500)
    assert found(make[1]()) == [100, 200]


def test_a_log_with_no_fix_says_so(make):
    make[0].fly_north(10, fix=1)
    with pytest.raises(BadInput, match=r"flight\.log: no vehicle ever has a 3D GPS fix"):
        replay([make[1]()], ReplayOptions())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"just text\n" * 999, "not a log"),
        (random.Random(1).randbytes(10**6), "not a log"),
        (b"\x1f\x8bxx", "gzip"),
    ],
    ids=["empty", "text", "random", "gzip"],
)
def test_what_is_no_log(tmp_path, content, cause):
    (tmp_path / "x.tlog").write_bytes(content)
    with pytest.raises(BadInput, match=cause):
        read_log(tmp_path / "x.tlog")


def test_a_reboot_in_a_silence_splits_too(tmp_path):
    log = Tlog().fly_north(10)
    log.stamp_s += 600
    assert found(log.fly_north(20, boot_s=60).save(tmp_path / "x")) == [100, 200]


def test_no_date_is_invented(tmp_path):
    undated = (
        Tlog().fly_north(5).save(tmp_path / "a"),
        DataFlash().fly_north(5, dated=False).save(tmp_path / "b"),
    )
    assert found(*undated, key="first_fix_utc") == [None, None]


def test_ground_stations_cameras_and_zero_positions_make_no_track(tmp_path):
    log = Tlog()
    for sysid, component, kind in ((255, 0, 6), (1, 100, 30)):
        log.add("heartbeat", kind, 3, 0, 0, 4, sysid=sysid, component=component)
        log.add(
            "global_position_int",
            9,
            10**8,
            10**8,
            0,
            0,
            0,
            0,
            0,
            0,
            sysid=sysid,
            component=component,
        )
    log.add("gps_raw_int", 0, 3, 0, 0, 0, 0, 0, 0, 0, 9)
    log.add("global_position_int", 19_000, 0, 0, 0, 0, 0, 0, 0, 0)
    path = log.fly_north(10).fly_north(20, sysid=7).save(tmp_path / "x")
    assert (found(path, key="sysid"), found(path)) == ([1, 7], [100, 200])


def test_dataflash_with_no_pos_rows_and_its_own_sysid(tmp_path):
    path = DataFlash(sysid=4).fly_north(10, with_pos=False).save(tmp_path / "x")
    assert (found(path), found(path, key="sysid")) == ([100], [4])


def test_logs_of_one_flight_are_joined_on_gps_time(tmp_path):
    ground = Tlog().fly_north(10, boot_unix_s=BOOT_UNIX_S).save(tmp_path / "a")
    onboard = DataFlash().fly_north(15, boot_s=25, north_m=50).save(tmp_path / "b")
    assert found(ground, onboard, key="path_m") == [200]
    assert found(onboard, key="first_fix_utc") == ["2023-11-14T22:13:45Z"]


def test_every_good_record_of_a_damaged_tlog_is_kept_and_the_rest_counted(tmp_path):
    log = Tlog().fly_north(30)
    for n, at in ((20, -1), (21, -1), (60, 9), (100, 8)):  # checksums, a length and a start byte
        record = bytearray(log.records[n])
        record[at] ^= 0x55
        log.records[n] = bytes(record)
    read = read_log(log.save(tmp_path / "x"))
    assert (read.records, read.damaged) == (len(log.records) - 4, 4)


def test_a_wild_dataflash_value_is_dropped(tmp_path):
    log = DataFlash().fly_north(10)
    log.add("POS", 30_100_000, 100_000_000, 0, 500, 100)
    log.fly_north(5, boot_s=31, north_m=110).add("POS", 2**50, 470_000_000, 80_000_000, 500, 100)
    path = log.fly_north(5, boot_s=37, north_m=170).save(tmp_path / "x")
    assert (found(path, key="path_m"), read_log(path).damaged) == ([220], 2)


def test_a_log_cut_at_any_of_its_last_bytes(make):
    make[0].fly_north(10)
    path = make[1]()
    whole = path.read_bytes()
    for cut in range(1, 150):
        path.write_bytes(whole[:-cut])
        (reach_m,) = found(path)
        assert 92 <= reach_m <= 100


def test_a_cut_gzip_file_keeps_what_it_has(tmp_path):
    (tmp_path / "x").write_bytes((DATA / "plane_steps.tlog.gz").read_bytes()[:50_000])
    assert read_log(tmp_path / "x").is_cut_short and found(tmp_path / "x")[0] > 300


def test_random_damage_gives_a_report_or_a_message(make, tmp_path):
    make[0].fly_north(20)
    path, reports = make[1](), 0
    whole = path.read_bytes()
    for seed in range(80):
        chance, data = random.Random(seed), bytearray(whole)
        for _ in range(chance.randrange(1, 60)):
            at = chance.randrange(len(data))
            data[at : at + chance.choice([0, 1, 1, 1, 40])] = chance.randbytes(
                chance.choice([0, 1, 1, 9])
            )
        path.write_bytes(data)
        try:
            write_report(replay([path], ReplayOptions())[0], tmp_path)
            reports += 1
        except BadInput as error:
            assert "flight.log" in str(error)
    assert reports > 40


def test_records_that_span_two_pieces_and_a_log_too_large_to_keep_whole(monkeypatch):
    path = DATA / "plane_steps.tlog.gz"
    whole = read_log(path)
    monkeypatch.setattr("autopilot_bridge.logs.source.PIECE_BYTES", 1000)
    monkeypatch.setattr("autopilot_bridge.logs.tables.BUDGET_BYTES", 100_000)
    thin = read_log(path)
    assert (thin.records, thin.damaged) == (whole.records, 0) and thin.thinned_by > 1
    assert found(path, key="path_m") == [pytest.approx(8743, rel=0.01)]
