"""Pursuer emulators. They exist only in software and never command an aircraft."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
NOBODY = -1
