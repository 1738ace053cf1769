"""A mission's text, to be changed, saved and loaded."""

from autopilot_bridge.geodesy import LocalFrame
from ctaa_hil import load_mission
from ctaa_hil.mission.files import bundled_missions

TEXT = bundled_missions()["gauntlet-single"].read_text()
FRAME = LocalFrame(-35.363261, 149.16523)


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "m.yaml").write_bytes(text.encode(encoding))
    return load_mission(tmp_path / "m.yaml")
