"""Serves the live map. It answers only GET, and no request reaches a file or an aircraft."""

import ipaddress
import math
import re
import socket
import sys
import threading
import time
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Protocol

from ctaa_hil.live.scene import Scene
from ctaa_hil.report.pages import json_text, library_text, page_text

_STEP_S = 0.02
_PAGE_IS_OPEN_S = 5.0  # one that has asked for the state this recently
_LAST_READING_S, _LAST_ASKING_S = 0.3, 2.5
_LIBRARY = "plotly.js"


class SceneSource(Protocol):
    """Where the live map gets its scene: a run folder, or telemetry links."""

    @property
    def scene(self) -> Scene | None: ...

    def step(self) -> None:
        """Reads whatever has arrived since the last step, without blocking."""

    def as_data(self) -> dict[str, Any]: ...


def serve(source: SceneSource, listener: socket.socket, is_stopped: Callable[[], bool]) -> None:
    with _Server(source, listener) as server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            while not is_stopped():
                server.step()
                time.sleep(_STEP_S)
            server.see_pages_out()
        finally:
            server.shutdown()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class _Server(ThreadingHTTPServer):
    def __init__(self, source: SceneSource, listener: socket.socket) -> None:
        super().__init__(listener.getsockname(), _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket = listener
        self.is_on_loopback = _is_loopback(listener.getsockname()[0])
        self._source, self._lock = source, threading.Lock()
        self._asked_at_s: dict[object, float] = {}  # by each page's connection
        page = page_text(
            "live", "Live map", {}, _LIBRARY, package="ctaa_hil.live", allowed="'self'"
        )
        self._files = {
            "/": ("text/html", page.encode()),
            f"/{_LIBRARY}": ("text/javascript", library_text().encode()),
        }

    def step(self) -> None:
        with self._lock:
            self._source.step()

    def see_pages_out(self) -> None:
        """Reads the last of the flight, and waits a little for each open page to take it."""
        with self._lock:
            since_s = time.monotonic() - _PAGE_IS_OPEN_S
            pages = [page for page, at_s in self._asked_at_s.items() if at_s > since_s]
        read_by_s = time.monotonic() + _LAST_READING_S
        while pages and time.monotonic() < read_by_s + _LAST_ASKING_S:
            self.step()
            time.sleep(_STEP_S)
            if all(self._asked_at_s.get(page, math.inf) > read_by_s for page in pages):
                time.sleep(_LAST_READING_S)  # for the answer, and any scenery that it calls for
                return

    def forget(self, page: object) -> None:
        with self._lock:
            self._asked_at_s.pop(page, None)

    def content(self, path: str, page: object) -> tuple[str, bytes] | None:
        if path not in ("/state", "/scenery"):
            return self._files.get(path)
        with self._lock:
            scene, self._asked_at_s[page] = self._source.scene, time.monotonic()
            data = self._source.as_data() if path == "/state" else scene and scene.scenery
        return "application/json", json_text(data).encode()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # an OSError only means that a page closed
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"  # one connection for all of a page's requests
    disable_nagle_algorithm = True
    timeout = 10

    def do_GET(self) -> None:
        # Another site's name can be made to resolve to loopback, and its page could then read ours.
        host = re.sub(r":\d+$", "", self.headers.get("Host", ""))
        if self.server.is_on_loopback and not _is_loopback(host):
            self.send_error(HTTPStatus.FORBIDDEN, "Open it as 127.0.0.1 or localhost")
        elif found := self.server.content(self.path.partition("?")[0], self):
            kind, body = found
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", f"{kind}; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("X-Content-Type-Options", "nosniff")
            self.end_headers()
            self.wfile.write(body)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def finish(self) -> None:
        self.server.forget(self)
        super().finish()

    def log_message(self, format: str, *args: Any) -> None:
        pass
