"""Shows how many trials are done: as a bar on a terminal or in a notebook, or else as lines."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from tqdm import tqdm

Progress = Callable[[int], None]  # told how many rows are done
_LINE_PERIOD_S = 10.0


class _Bar(tqdm):  # type: ignore[type-arg]
    monitor_interval = 0  # starts no thread, because the workers are forked from this process


@contextmanager
def progress_bar(title: str | None, rows: int) -> Iterator[Progress]:
    """With no `title`, nothing is shown."""
    if title is None:
        yield lambda done: None
        return
    _say(f"{title}: {rows} trials")
    has_bar, due_s = sys.stderr.isatty() or "ipykernel" in sys.modules, 0.0
    with _Bar(total=rows, unit=" trials", disable=not has_bar, miniters=1) as bar:

        def show(done: int) -> None:
            nonlocal due_s
            bar.update(done - bar.n)
            if not has_bar and done and time.monotonic() > due_s:
                due_s = time.monotonic() + _LINE_PERIOD_S
                _say(f"{done} of {rows}")

        yield show


def _say(text: str) -> None:
    with suppress(OSError):  # the terminal may have gone
        print(text, file=sys.stderr, flush=True)
