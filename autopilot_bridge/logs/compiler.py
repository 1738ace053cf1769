"""The decorator that compiles the loops that scan a log."""

from pathlib import Path

from autopilot_bridge.compiled import Compiler

compiled = Compiler(
    Path(__file__).with_name(name) for name in ("scanners.py", "sequences.py")
).compile
