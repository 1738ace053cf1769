"""What every figure shares: its style, its formats and the airspace."""

import cmath
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline

from ctaa_hil.airspace.region import Region, polygons_of
from ctaa_hil.airspace.volume import Airspace
from ctaa_hil.report.colours import COLOURS

DASHES = ("-", "--", "-.", ":")
_STYLE: Any = {
    "text.parse_math": False,  # a name is plain text, never mathematics
    "pdf.fonttype": 42,  # TrueType: publishers refuse the default, Type 3
    "savefig.dpi": 220,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
}
_QUICK_PNG: Any = {"pil_kwargs": {"compress_level": 2}}


@contextmanager
def figure(*paths: Path, size: tuple[float, float]) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        made = Figure(figsize=size, layout="constrained")
        yield made
        # It is laid out once here. With an engine, each format would lay it out and draw it twice.
        if engine := made.get_layout_engine():
            engine.execute(made)
        made.set_layout_engine(None)
        for path in paths:
            made.savefig(path, **(_QUICK_PNG if path.suffix.lower() == ".png" else {}))


def both_formats(folder: Path, name: str) -> tuple[Path, Path]:
    return folder / f"{name}.png", folder / f"{name}.pdf"


def line_style(n: int) -> dict[str, Any]:
    return {"color": COLOURS[n % len(COLOURS)], "linestyle": DASHES[n % len(DASHES)]}


def dart(course_rad: float) -> list[tuple[float, float]]:
    """A marker that points along the course."""
    corners = (each * cmath.rect(1, course_rad) for each in (1, -0.8 + 0.7j, -0.4, -0.8 - 0.7j, 1))
    return [(each.real, each.imag) for each in corners]


def draw_airspace(axes: Any, airspace: Airspace, widens_view: bool) -> None:
    add = axes.add_patch if widens_view else axes.add_artist
    edge = {"ec": "0.25", "lw": 1.5, "ls": (0, (6, 3))}
    add(PathPatch(_outline(airspace.outline), fill=False, label="fence", **edge))
    if airspace.keep_outs:
        forbidden = _outline(airspace.outline - airspace.region)
        add(PathPatch(forbidden, fc="0.85", ec="0.35", hatch="///", lw=1, label="keep-out"))


def _outline(region: Region) -> Outline:
    rings = shapely.get_rings(polygons_of(shapely.orient_polygons(region)))
    loops = (Outline(shapely.get_coordinates(ring), closed=True) for ring in rings)
    return Outline.make_compound_path(*loops)
