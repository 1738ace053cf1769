"""`ctaa-hil compile`."""

import time

from autopilot_bridge.errors import CannotFly
from ctaa_hil.cli.common import tell


def compile() -> None:
    """Compile all of the guidance code now, so that no flight has to wait for it."""
    from ctaa_hil.compiled import COMPILER
    from ctaa_hil.study.compile_all import compile_all

    if not COMPILER.may_cache:
        raise CannotFly(
            f"{COMPILER.folder} is full or cannot be written, so nothing would be kept. "
            "Set XDG_CACHE_HOME to a folder that can, for this command and for `fly`."
        )
    began_s = time.monotonic()
    compile_all(lambda part: tell(f"Compiling {part} ..."))
    print(f"Compiled in {time.monotonic() - began_s:.0f} s, into {COMPILER.folder.parent}")
