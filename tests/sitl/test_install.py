"""The installer, against a server of our own on loopback."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from autopilot_bridge.errors import BadInput, CannotFly
from autopilot_bridge.firmware import COPTER, FIRMWARES, PLANE
from sitl.ardupilot.install import install
from sitl.ardupilot.locate import find_binary, installed_folder

CONTENT = {"plane": b"a plane" * 50_000, "copter": b"a copter"}
SHA256 = {kind: hashlib.sha256(data).hexdigest() for kind, data in CONTENT.items()}


@pytest.fixture(autouse=True)
def _empty_machine(tmp_path, monkeypatch):
    monkeypatch.setattr("sitl.ardupilot.locate.user_cache_path", lambda name: tmp_path / "cache")
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("CTAA_HIL_ARDUPILOT", raising=False)


def published(tmp_path, kind):
    return tmp_path / f"site/{kind.title()}/stable-4.6.3/SITL_x86_64_linux_gnu/ardu{kind}"


@pytest.fixture
def mirror(tmp_path):
    for kind, data in CONTENT.items():
        published(tmp_path, kind).parent.mkdir(parents=True)
        published(tmp_path, kind).write_bytes(data)
    server = HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")
    )
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}"
    server.shutdown()
    server.server_close()


def test_it_installs_with_progress_and_replaces_the_last(mirror, capsys):
    for _ in range(2):
        install("4.6.3", mirror, None, SHA256)
        assert {kind: find_binary(FIRMWARES[kind]).read_bytes() for kind in CONTENT} == CONTENT
        assert "arduplane: 100%" in capsys.readouterr().err
    assert len(list(installed_folder().parent.iterdir())) == 2


def test_a_file_that_is_not_the_pinned_one_is_refused(mirror):
    with pytest.raises(CannotFly, match="Nothing was installed"):
        install("4.6.3", mirror, None, {})
    assert list(installed_folder().parent.iterdir()) == []


def test_a_failure_halfway_leaves_the_last_installation(mirror, tmp_path):
    install("4.6.3", mirror, None, SHA256)
    before = installed_folder().resolve()
    published(tmp_path, "copter").unlink()
    with pytest.raises(CannotFly, match="404"):
        install("4.6.3", mirror, None, SHA256)
    assert installed_folder().resolve() == before and find_binary(COPTER)


def test_another_version_needs_its_checksums(mirror):
    with pytest.raises(BadInput, match="--plane-sha256"):
        install("4.7.0", mirror, None, {})


def test_the_named_folder_comes_before_the_cache_and_that_before_path(tmp_path, monkeypatch):
    for folder in ("path", "own", "named"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "arduplane").write_text(folder)
        (tmp_path / folder / "arduplane").chmod(0o755)
    assert find_binary(PLANE).read_text() == "path"
    install("", "", tmp_path / "own", {})
    assert find_binary(PLANE).read_text() == "own"
    monkeypatch.setenv("CTAA_HIL_ARDUPILOT", "named")
    assert find_binary(PLANE).read_text() == "named"
