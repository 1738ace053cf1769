"""The decorators for kernels: the functions of this package that Numba compiles to machine code."""

from pathlib import Path

from autopilot_bridge.compiled import Compiler, Function
from autopilot_bridge.drivers import circling

_OWN_SOURCES = (
    path
    for path in Path(__file__).parent.rglob("*.py")
    if path.name == "records.py" or b"@kernel" in path.read_bytes()
)
COMPILER = Compiler([*_OWN_SOURCES, Path(circling.__file__)])


def is_first_use() -> bool:
    return not COMPILER.has_cached_code


def kernel(function: Function) -> Function:
    return COMPILER.compile(function, fastmath=False)


def kernel_for_simd(function: Function) -> Function:
    """Lets the compiler reorder arithmetic, to work on several values at once. No NaN may enter."""
    return COMPILER.compile(function, fastmath={"nnan", "nsz", "contract"}, forceinline=True)
