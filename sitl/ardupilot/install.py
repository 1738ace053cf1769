"""Installs the official prebuilt SITL binaries. Nothing else in the project downloads."""

import hashlib
import http.client
import platform
import re
import shutil
import tempfile
import urllib.request
from pathlib import Path

from autopilot_bridge.errors import BadInput, CannotFly
from autopilot_bridge.firmware import COPTER, FIRMWARES, PLANE
from sitl.ardupilot.locate import installed_folder

PINNED_VERSION = "4.6.3"
OFFICIAL_SITE = "https://firmware.ardupilot.org"
# As pinned by other projects. We have not been able to check them against the site ourselves.
PINNED_SHA256 = {
    PLANE.name: "df3e05f7577a98342d4d34c3d0e8b37212c012ca4fa3691e3db7be06c4db9ec3",
    COPTER.name: "7862662092edc2861fc03da3d6fb2f0136d1670e563ca324eb52c1a324d1e14b",
}
_MAX_BYTES = 512 << 20
_TIMEOUT_S = 60


def install(
    version: str, mirror: str, folder: Path | None, sha256: dict[str, str]
) -> dict[str, str]:
    """Downloads the binaries, or copies them from `folder`, and returns the SHA-256 of each.

    On any failure the earlier installation stays as it was.
    """
    if folder is None:
        _check_download(version, mirror)
        if version == PINNED_VERSION:
            sha256 = PINNED_SHA256 | sha256
        elif set(sha256) != set(FIRMWARES):
            raise BadInput(
                f"No checksums are pinned for {version}. Give --plane-sha256 and --copter-sha256."
            )
        kinds = list(FIRMWARES)
    else:
        kinds = [kind for kind, each in FIRMWARES.items() if (folder / each.binary).is_file()]
        if not kinds:
            raise BadInput(f"{folder} holds neither arduplane nor arducopter. Name their folder.")
    current = installed_folder()
    current.parent.mkdir(parents=True, exist_ok=True)
    staged = Path(tempfile.mkdtemp(prefix="build-", dir=current.parent))
    previous = current.resolve() if current.is_symlink() else None
    try:
        staged.chmod(0o755)
        digests = {}
        for kind in kinds:
            name = FIRMWARES[kind].binary
            url = (
                f"{mirror.rstrip('/')}/{kind.title()}/stable-{version}/SITL_x86_64_linux_gnu/{name}"
            )
            source = (folder / name).absolute().as_uri() if folder else url
            digests[name] = _fetch(source, staged / name, sha256.get(kind))
        (staged / "link").symlink_to(staged.name)
        (staged / "link").replace(current)  # switches to the new build in one atomic step
    except BaseException:
        shutil.rmtree(staged)
        raise
    if previous and previous.parent == staged.resolve().parent:
        shutil.rmtree(previous, ignore_errors=True)
    return digests


def _check_download(version: str, mirror: str) -> None:
    if not re.fullmatch(r"\d+\.\d+\.\d+", version):
        raise BadInput(f"--version {version!r}: write a release number such as {PINNED_VERSION}.")
    if not mirror.startswith(("https://", "http://")):
        raise BadInput(f"--mirror {mirror!r}: write an https:// address, or use --from FOLDER.")
    if mirror == OFFICIAL_SITE and (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        raise BadInput("The official binaries are for x86-64 Linux. Use --from FOLDER here.")


def _fetch(source: str, target: Path, expected: str | None) -> str:
    from tqdm import tqdm  # here, so that a flight never loads it

    content = bytearray()
    try:
        with urllib.request.urlopen(source, timeout=_TIMEOUT_S) as response:
            size = int(response.headers.get("Content-Length", 0)) or None
            with tqdm.wrapattr(response, "read", total=size, desc=target.name) as shown:
                for chunk in iter(lambda: shown.read(1 << 16), b""):
                    content += chunk
                    if len(content) > _MAX_BYTES:
                        raise ValueError(f"it is larger than {_MAX_BYTES >> 20} MB")
        if size and len(content) != size:
            raise ValueError(f"it ended after {len(content)} of {size} bytes")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise CannotFly(
            f"Could not get {source}: {error}. Try again, or use --mirror URL or --from FOLDER."
        ) from None
    digest = hashlib.sha256(content).hexdigest()
    if expected and digest != expected.strip().lower():
        raise CannotFly(
            f"{source} has SHA-256 {digest}, not {expected}. Nothing was installed. If you have "
            f"checked this file another way, pass --{target.name.removeprefix('ardu')}-sha256."
        )
    target.write_bytes(content)
    target.chmod(0o755)
    return digest
