"""Numba, set up once for every kernel in the package."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from autopilot_bridge.compiled import compiled

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> str:
    """Numba notices a change to a kernel's own file, but not to one it calls. This does."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source or path.name == "records.py":
            digest.update(source)
    root = numba.config.CACHE_DIR or user_cache_path("ctaa-hil") / "kernels"
    return str(Path(root) / digest.hexdigest()[:16])


_CACHE_FOLDER = _cache_folder()


def _compile(function: Function, **options: Any) -> Function:
    # The folder is a global of Numba's, so it is put back for the user's own kernels.
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE_FOLDER
    try:
        return cast(Function, compiled(function, **options))
    finally:
        numba.config.CACHE_DIR = users_folder


def is_first_use() -> bool:
    return not any(Path(_CACHE_FOLDER).rglob("*.nbi"))


def kernel(function: Function) -> Function:
    return _compile(function, fastmath=False)


def kernel_for_simd(function: Function) -> Function:
    """Lets the compiler inline and fuse, to work on several lanes at once. Finite input only."""
    flags = {"nnan", "nsz", "contract"}
    return _compile(function, fastmath=flags, forceinline=True)
