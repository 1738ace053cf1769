"""Assembles a page from its parts, its data and plotly.js."""

import html
import importlib.util
import json
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from autopilot_bridge.errors import CannotFly
from ctaa_hil.records import Array
from ctaa_hil.report.colours import COLOURS, THREAT_COLOUR

_SHARED = "ctaa_hil.report.page"


def page_text(
    name: str,
    title: str,
    data: dict[str, Any],
    library_url: str | None = None,
    *,
    package: str = _SHARED,
    allowed: str = "",
) -> str:
    """Builds the HTML of the page called `name`, from the files of that name in `package`.

    NAME.html is the body. NAME.css, NAME-*.js and NAME.js follow the shared parts. The scripts find
    `data` under that name. plotly.js is inlined, or else loaded from the relative `library_url`.
    The browser refuses any other request, unless its source is in `allowed`.
    """
    if library_url:
        library = f'<script src="{html.escape(library_url)}"></script>'
    else:
        library = f"<script>{library_text()}</script>"
    data = {"colours": COLOURS, "threatColour": THREAT_COLOUR} | data
    scripts = _parts(_SHARED, "common", ".js") + _parts(package, name, ".js")
    return _parts(_SHARED, "common", ".html").format(
        title=html.escape(title.encode("utf-8", "replace").decode()),
        scripts_from="'self' file:" if library_url else "",
        allowed=allowed or "'none'",
        images_from=allowed,
        css=_parts(_SHARED, "common", ".css") + _parts(package, name, ".css"),
        body=_parts(package, name, ".html"),
        data=json_text(data),
        library=library,
        js=scripts,
    )


@cache
def library_text() -> str:
    """The text of plotly.js, read from the `plotly` package without its slow import."""
    found = importlib.util.find_spec("plotly")
    path = (
        Path(found.origin).parent / "package_data/plotly.min.js" if found and found.origin else None
    )
    if path is None or not path.is_file():
        raise CannotFly("The pages need plotly.js, which is missing. Run `pip install plotly`.")
    return path.read_text("utf-8")


def json_text(data: Any) -> str:
    # With no "<" in it, no text from a log can end the script element.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def numbers(values: Array, digits: int = 2) -> list[float | None]:
    """Rounds values for a page's JSON. Any that is not finite becomes None, a gap in the plot."""
    rounded = np.round(values, digits).astype(object)
    rounded[~np.isfinite(values)] = None
    return list(rounded.tolist())


@cache
def _parts(package: str, name: str, suffix: str) -> str:
    files = {each.name: each for each in resources.files(package).iterdir()}
    helpers = sorted(each for each in files if each.startswith(f"{name}-"))
    wanted = (each for each in (*helpers, name + suffix) if each.endswith(suffix) and each in files)
    return "".join(files[each].read_text("utf-8") for each in wanted)
