"""Parameter files, as ground stations and people save them."""

import pytest

from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil import BadInput
from ctaa_hil.mission.formats.parameter_file import read_profile

VALUES = {"AIRSPEED_MIN": 9.5, "ROLL_LIMIT_DEG": 45, "WP_LOITER_RAD": -100}
PLANNER = "AIRSPEED_MIN,9.5\nROLL_LIMIT_DEG,45\nWP_LOITER_RAD,-100\n"
QGC = (
    "# Onboard parameters for Vehicle 3\n#\n# Stack: ArduPilot\n# Version: 4.5.7 \n"
    "3\t1\tAIRSPEED_MIN\t9.500000000000000000\t9\n3\t1\tROLL_LIMIT_DEG\t45\t4\n"
    "3\t154\tROLL_LIMIT_DEG\t5\t4\n3\t1\tWP_LOITER_RAD\t-100\t4\n"
)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "own.param").write_bytes(text.encode(encoding))
    return read_profile(tmp_path / "own.param", LocalFrame(0, 0))


@pytest.mark.parametrize(
    "text",
    [
        PLANNER,
        QGC,
        "AIRSPEED_MIN     9.500000\nROLL_LIMIT_DEG   45.000000\nWP_LOITER_RAD    -100.000000",
        "#NOTE: 1 May\r\nROLL_LIMIT_DEG,60\r\n\r\n" + PLANNER.replace("\n", " # mine\r\n"),
        "sep=;\nName;Value\nAIRSPEED_MIN;9,5;measured\nROLL_LIMIT_DEG;45;\n;;\nWP_LOITER_RAD;\u2212100;\n",
        '"airspeed_min","0.95e1"\n roll_limit_deg = 0x2D @READONLY\nWP_LOITER_RAD\t-100\nX,nan\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_form_gives_the_same_values(tmp_path, text, encoding):
    aircraft = read(tmp_path, text, encoding)
    assert aircraft.parameters.values == VALUES and aircraft.status.firmware == "plane"
    assert not aircraft.parameters.is_complete and not aircraft.is_live


def test_qgroundcontrols_heading_is_read(tmp_path):
    status = read(tmp_path, QGC).status
    assert status.version == (4, 5, 7) and status.is_ardupilot
    assert not read(tmp_path, QGC.replace("ArduPilot", "PX4 Pro")).status.is_ardupilot


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no parameters"),
        (PLANNER + "RTL_ALTITUDE\n", "line 4"),
        (PLANNER + "RTL_ALTITUDE,high\n", "line 4"),
        ("AIRSPEED_MIN,9,5\n", "line 1"),
        ("1\t1\tAIRSPEED_MIN\t\t9\n", "line 1"),
        ("AIRSPEED_MIN 9.5\nANGLE_MAX 3,000\n", "line 2.*thousands"),
        ("AIRSPEED_MIN,1e99\n", "so large"),
        ("A" * 500_000 + ",1\n", "line 1"),
        (PLANNER * 30_000, "limit of 1 MB"),
    ],
    ids=range(9),
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(BadInput, match=f"own.param.*{message}"):
        read(tmp_path, text)
