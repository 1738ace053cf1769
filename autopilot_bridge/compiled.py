"""Numba, with a cache that loads quickly."""

from typing import Any

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Numba imports its whole compiler, and SciPy, before it looks in its cache. That is a
    fifth of a short command's time, and finished code needs only the runtime.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, OSError):  # a Numba that is built otherwise, or a busy file
            return super().load_overload(sig, target_context)


def compiled(function: Any, **options: Any) -> Any:
    dispatcher = njit(function, cache=True, error_model="numpy", **options)
    dispatcher._cache = _QuickCache(function)
    return dispatcher
