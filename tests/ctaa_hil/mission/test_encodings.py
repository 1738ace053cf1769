"""Files saved in a code page: right names, or a warning, and never silent garbling."""

import sys
import warnings

import pytest

from ctaa_hil import load_mission
from ctaa_hil.cli.main import main
from ctaa_hil.mission.tracks import read_tracks
from tests.support.mission_files import FRAME, TEXT, load


def named(name):
    return TEXT.replace("gauntlet-single", f'"{name}"')


@pytest.mark.parametrize(
    ("encoding", "name", "said"),
    [
        ("cp1251", "Тестовый полёт", "cp1251"),
        ("cp1251", "БПЛА «Сокол»", "cp1251"),
        ("gbk", "无人机测试", "GBK"),
        ("gbk", "威胁一", "GBK"),
        ("cp932", "ソ", "cp932"),  # its second byte is a backslash
        ("cp932", "ゾーン能力表", "cp932"),  # and here, brackets too
        ("cp949", "비행 시험", "cp949"),
        ("cp949", "주기체", "cp949"),
        ("cp1252", "«été» à Ærø", "cp1252"),
        ("cp1252", "l\u2019aéroport", "cp1252"),
    ],
)
def test_a_code_page_is_recognised_and_named(tmp_path, encoding, name, said):
    with pytest.warns(UnicodeWarning, match=rf"m\.yaml: .*{said}.* line 3 .*save it as UTF-8"):
        assert load(tmp_path, named(name), encoding).name == name


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1250", "Třebíč"), ("cp1254", "Şahin"), ("cp1251", "Б1"), ("gbk", "山"), ("gbk", "模型")],
)
def test_what_cannot_be_told_is_warned_of(tmp_path, encoding, name):
    with pytest.warns(UnicodeWarning, match="read as"):
        load(tmp_path, named(name), encoding)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Größe Übung café 20°"),
        *(("utf-8", name) for name in ("Übung è", "дом", "αβ", "无人机", "Łódź")),
    ],
)
def test_what_is_sure_gives_no_warning(tmp_path, encoding, name):
    with warnings.catch_warnings(action="error"):
        assert load(tmp_path, named(name), encoding).name == name


def test_a_stray_byte_does_not_garble_the_rest_of_utf8(tmp_path):
    (tmp_path / "m.yaml").write_bytes(named("Übung").encode() + b"# 20\xb0\n")
    with pytest.warns(UnicodeWarning, match="as UTF-8, and its stray bytes.* line 25"):
        assert load_mission(tmp_path / "m.yaml").name == "Übung"


def test_tracks_are_read_the_same_way(tmp_path):
    text = "\n".join(["name,time_s,east_m,north_m", "Сокол,0,1,2", "Сокол,1,2,3"])
    (tmp_path / "t.csv").write_bytes(text.encode("cp1251"))
    with pytest.warns(UnicodeWarning, match=r"t\.csv: .*cp1251"):
        assert list(read_tracks(tmp_path / "t.csv", FRAME)) == ["Сокол"]


def test_the_command_warns_in_one_plain_line(tmp_path, monkeypatch, capsys):
    path = tmp_path / "m.yaml"
    path.write_bytes(named("Сокол").encode("cp1251"))
    out = str(tmp_path / "routes")
    monkeypatch.setattr(sys, "argv", ["", "export", str(path), "--format", "csv", "--out", out])
    with warnings.catch_warnings(), pytest.raises(SystemExit, match="0"):
        main()
    (line,) = [each for each in capsys.readouterr().err.splitlines() if "cp1251" in each]
    assert line.startswith(f"warning: {path}: not UTF-8")
