"""Keeps a process that we start from outliving us."""

import ctypes
import signal
import sys

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def end_with_parent() -> None:
    """On Linux, has this process killed when its parent dies, even by kill -9."""
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
