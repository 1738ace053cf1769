"""Compiles functions with Numba, and caches the machine code in the user's cache folder."""

import atexit
import hashlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from autopilot_bridge.compiled_files import mend_cache

Function = TypeVar("Function", bound=Callable[..., Any])


class Compiler:
    """Compiles one group of functions that may call each other, with a cache folder of its own.

    Numba notices a change to a function's own file, but not to a file that the function calls. So
    the folder is named after the contents of all the group's source files.
    """

    def __init__(self, sources: Iterable[Path]) -> None:
        digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources)))
        root = numba.config.CACHE_DIR or user_cache_path("ctaa-hil") / "kernels"
        self.folder = Path(root) / digest.hexdigest()[:16]
        # With no usable cache, everything is compiled again at each start, which is only slow.
        self.may_cache = mend_cache(self.folder)
        atexit.register(mend_cache, self.folder)  # gives the new files their checksums

    @property
    def has_cached_code(self) -> bool:
        return self.may_cache and any(self.folder.rglob("*.nbi"))

    def compile(self, function: Function, **options: Any) -> Function:
        # Numba's cache folder is a global setting, so restore it for the user's own functions.
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self.folder)
        try:
            made = numba.njit(function, cache=self.may_cache, error_model="numpy", **options)
        finally:
            numba.config.CACHE_DIR = users_folder
        return cast(Function, made)
