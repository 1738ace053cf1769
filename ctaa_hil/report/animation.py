"""A run as an animated GIF, for a talk or a paper's web page."""

import io
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from autopilot_bridge.errors import BadInput
from ctaa_hil.replay.timeline import Timeline
from ctaa_hil.report.figures import figure
from ctaa_hil.report.flight_figures import draw_key_frame, draw_legend, zone_keys

ANIMATION = "animation.gif"
_FRAMES, _FRAME_MS, _LAST_FRAME_MS = 80, 100, 1500
_SIZE_IN, _DPI = (7.2, 5.0), 100
_VIEWS = 6  # moments whose tracks and zones the view must hold


def write_animation(timeline: Timeline, path: Path) -> None:
    mission = timeline.mission
    if mission is None or len(timeline.threat_times_s) < 2:
        raise BadInput(f"{timeline.title}: the run never began, so there is nothing to animate.")
    end_s, frames = float(timeline.threat_times_s[-1]), []
    with figure(size=_SIZE_IN) as made:
        made.set_dpi(_DPI)
        canvas, axes = FigureCanvasAgg(made), made.subplots()
        for time_s in np.linspace(0, end_s, _VIEWS).tolist():
            draw_key_frame(axes, timeline, mission, time_s)
        draw_legend(made, timeline, zone_keys(mission))
        canvas.draw()  # type: ignore[no-untyped-call]
        made.set_layout_engine("none")
        view = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        for time_s in np.linspace(0, end_s, _FRAMES).tolist():
            for artist in (*axes.lines, *axes.patches, *axes.texts):
                artist.remove()
            draw_key_frame(axes, timeline, mission, time_s)
            axes.set(**view)
            canvas.draw()  # type: ignore[no-untyped-call]
            pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
            frames.append(Image.fromarray(pixels).convert("RGB").quantize(128))
    whole = io.BytesIO()
    times_ms = [_FRAME_MS] * (_FRAMES - 1) + [_LAST_FRAME_MS]
    frames[0].save(whole, "GIF", save_all=True, append_images=frames[1:], duration=times_ms, loop=0)
    path.write_bytes(whole.getvalue())
