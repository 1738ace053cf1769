"""Several mistakes in a mission are told together, each once."""

import re

import pytest

from ctaa_hil import BadInput
from tests.support.mission_files import TEXT, load

FENCE = "[[-1500, -900], [1200, -900], [1200, 900], [-1500, 900]]"


@pytest.mark.parametrize(
    ("slips", "told"),
    [
        (
            {"range_m": "rnge_m", "origin": "orign", "speed_mps: 22": "sped_mps: 22"},
            [
                "4: orign: .* mean origin",
                "5: airframe.sped_mps: .* mean speed_mps",
                r"18: threats\[0\].zone.rnge_m: .* mean range_m",
            ],
        ),
        (
            {"version": "verison", "136": "136 s", "range_m": "zzz"},
            ["2: verison: .* mean version", "8: time_limit_s: .* no unit", "18: .*zzz: .* one of"],
        ),
        (
            {"range_m: 300, speed_mps: 44": "rnge_m: 300"},
            ["18: .*rnge_m: unknown", "18: .*zone.speed_mps: this key is missing"],
        ),
        (
            {"lon:": "lng:", "goal: [500, 0]": "goal: {lat: -35.36, lon: 149.17}"},
            ["4: origin.lng: unknown"],
        ),
        (
            {"    speed_mps: 11": "    track: none.csv", "law:": "lw:"},
            ["6: guidance.lw: .* mean law", "16: .*track: .*none.csv is not a file"],
        ),
        (
            {"name: P2": "name: P1", "15.1": "60", "goal: [500, 0]": "goal: [5000, 0]"},
            ["5: airframe.max_turn_rate_dps", "11: .*goal: .* outside", "19: .* used twice"],
        ),
        (
            {FENCE: "[[0, 0], [9, 9], [9, 0], [0, 9]]", "name: P2": "name: P1"},
            ["9: fence.* crosses", "19: .* used twice"],
        ),
        ({FENCE: "[[0, 0], [1, 1], [2, 2]]"}, ["9: fence: .* in one line"]),
    ],
    ids=["typos", "kinds", "missing", "origin", "track", "meaning", "crossed", "flat"],
)
def test_each_mistake_has_one_line(tmp_path, slips, told):
    text = TEXT
    for old, new in slips.items():
        text = text.replace(old, new, 1)
    with pytest.raises(BadInput) as caught:
        load(tmp_path, text)
    for line, expected in zip(str(caught.value).splitlines(), told, strict=True):
        assert re.search(rf"m\.yaml, line {expected}", line)


def test_only_the_first_ten_are_told(tmp_path):
    with pytest.raises(BadInput) as caught:
        load(tmp_path, TEXT + "".join(f"key{n}: 1\n" for n in range(500)))
    lines = str(caught.value).splitlines()
    assert len(lines) == 11 and "key9:" in lines[9] and "there are more" in lines[10]
