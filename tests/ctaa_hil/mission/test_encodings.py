"""Files saved in a code page: right names, or a warning, and never silent garbling."""

import sys
import warnings

import pytest

from ctaa_hil import load_mission
from ctaa_hil.cli.main import main
from ctaa_hil.mission.formats.tracks import read_tracks
from tests.support.mission_files import FRAME, TEXT, load


def named(name):
    return TEXT.replace("gauntlet-single", f'"{name}"')


@pytest.mark.parametrize(
    ("encoding", "name", "said"),
    [
        ("cp1251", "Тестовый полёт", "cp1251"),
        ("cp932", "ゾーン能力表", "shift_jis"),  # some second bytes are backslashes and brackets
        ("cp949", "비행 시험", "euc_kr"),
        ("cp1252", "«été» à Ærø", "cp1252"),
        ("cp1252", "l\u2019aéroport", "cp1252"),
        ("cp1252", "Größe Übung café 20°", "cp1252"),
    ],
)
def test_a_code_page_is_recognised_and_named(tmp_path, encoding, name, said):
    with pytest.warns(UnicodeWarning, match=rf"m\.yaml: .*{said}.* line 3 .*save it as UTF-8"):
        assert load(tmp_path, named(name), encoding).name == name


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("cp1250", "Třebíč"), ("cp1254", "Şahin"), ("cp1251", "Б1"), ("cp1251", "БПЛА «Сокол»")),
        *(
            ("gbk", "无人机测试"),
            ("gbk", "威胁一"),
            ("cp949", "주기체"),
        ),
    ],
)
def test_what_cannot_be_told_opens_with_a_warning(tmp_path, encoding, name):
    with pytest.warns(UnicodeWarning, match="read as"):
        found = load(tmp_path, named(name), encoding)
    assert found.vehicles == load_mission("gauntlet-single").vehicles


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("name", ["Übung è", "дом", "αβ", "无人机", "Łódź", "öö"])
def test_unicode_gives_no_warning(tmp_path, encoding, name):
    with warnings.catch_warnings(action="error"):
        assert load(tmp_path, named(name), encoding).name == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_utf8_with_a_stray_byte_opens_with_a_warning(tmp_path, encoding):
    (tmp_path / "m.yaml").write_bytes(named("Übung").encode(encoding) + b"# 20\xb0\n")
    with pytest.warns(UnicodeWarning, match="not UTF-8.* line 3 "):
        assert load_mission(tmp_path / "m.yaml").name.endswith("bung")


def test_tracks_are_read_the_same_way(tmp_path):
    text = "\n".join(
        ["name,time_s,east_m,north_m", "Первый перехватчик,0,1,2", "Первый перехватчик,1,2,3"]
    )
    (tmp_path / "t.csv").write_bytes(text.encode("cp1251"))
    with pytest.warns(UnicodeWarning, match=r"t\.csv: .*cp1251"):
        assert list(read_tracks(tmp_path / "t.csv", FRAME)) == ["Первый перехватчик"]


def test_the_command_warns_in_one_plain_line(tmp_path, monkeypatch, capsys):
    path = tmp_path / "m.yaml"
    path.write_bytes(named("Тестовый полёт").encode("cp1251"))
    out = str(tmp_path / "routes")
    monkeypatch.setattr(sys, "argv", ["", "export", str(path), "--format", "csv", "--out", out])
    with warnings.catch_warnings(), pytest.raises(SystemExit, match="0"):
        main()
    (line,) = [each for each in capsys.readouterr().err.splitlines() if "cp1251" in each]
    assert line.startswith(f"warning: {path}: not UTF-8")
