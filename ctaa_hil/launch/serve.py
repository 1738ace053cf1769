"""`sitl up`: simulated vehicles that stay running for other programs."""

import fcntl
import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

from autopilot_bridge.errors import BadInput, CannotFly
from ctaa_hil.launch.stopping import stop_on_signals
from ctaa_hil.mission.model import Mission
from sitl.fleet import Fleet
from sitl.ground_station import GroundStation


def serve(
    mission: Mission,
    fleet: Fleet,
    first_port: int | None,
    ready: Callable[[list[str]], None],
    show_call: Callable[[str], None],
) -> None:
    for relay in fleet.relays.values():
        relay.ground_station = GroundStation(show_call)
    with stop_on_signals() as stop, fleet:
        try:
            urls = [
                relay.listen(first_port + n if first_port else 0)
                for n, relay in enumerate(fleet.relays.values())
            ]
        except (OSError, OverflowError) as error:
            raise CannotFly(f"--port {first_port}: {error}. Choose another, or none.") from None
        with _advertised(mission.name, urls):
            ready(urls)
            while not stop.is_set():
                fleet.advance()


def served_urls(mission: Mission) -> list[str]:
    """The addresses of the one `sitl up` that is running this mission."""
    found = []
    for path in _notice_folder().glob("*.json"):
        try:
            with path.open() as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                except BlockingIOError:  # still locked, so its `sitl up` is still running
                    found.append(json.load(file))
        except (OSError, ValueError):
            continue
    found = [notice for notice in found if notice["mission"] == mission.name]
    if len(found) != 1:
        raise BadInput(
            f"{len(found)} `sitl up` processes are running {mission.name}. "
            "Start just one, or name each vehicle's link with --connect URL."
        )
    return list(found[0]["urls"])


def _notice_folder() -> Path:
    return user_cache_path("ctaa-hil") / "running"


@contextmanager
def _advertised(name: str, urls: list[str]) -> Iterator[None]:
    _notice_folder().mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", suffix=".json", dir=_notice_folder()) as file:
        json.dump({"mission": name, "urls": urls}, file)
        file.flush()
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
