"""Where the ArduPilot binaries are looked for."""

import os
import shutil
from pathlib import Path

from platformdirs import user_cache_path

from autopilot_bridge.errors import BadInput
from autopilot_bridge.firmware import Firmware

FOLDER_VARIABLE = "CTAA_HIL_ARDUPILOT"


def installed_folder() -> Path:
    return user_cache_path("ctaa-hil") / "ardupilot" / "current"


def find_binary(firmware: Firmware) -> Path | None:
    """Looks in the folder that CTAA_HIL_ARDUPILOT names, then the installer's cache, then PATH."""
    named = os.environ.get(FOLDER_VARIABLE)
    folders = [Path(named).expanduser()] if named else []
    for folder in [*folders, installed_folder()]:
        path = folder / firmware.binary
        if path.is_file():
            if not os.access(path, os.X_OK):
                raise BadInput(f"{path} is not executable. Run: chmod +x {path}")
            return path.absolute()
    on_path = shutil.which(firmware.binary)
    return Path(on_path).absolute() if on_path else None
