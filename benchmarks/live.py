"""The live map at 1x: how far its page is behind the flight, and what it costs the flight loop.

The vehicle runs here, and `fly` and `watch` in their own processes. The page is open in Chromium
for every other block of positions, and the viewer is frozen for the rest.
"""

import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.companion import PERIOD_S, Flying
from ctaa_hil.launch.viewer import viewer_for

SAMPLES = int(sys.argv[1]) if sys.argv[1:] else 1200  # with the page, and as many without
BLOCK = 100
# A frame's callback runs before it is drawn, so the time is taken just after it.
NOTE_PAINTS = """() => {
  window.paints = [];
  document.addEventListener("painted", ({ detail }) => requestAnimationFrame(() =>
    setTimeout(() => paints.push([Date.now() / 1000, detail.aircraft[0].pose.boot_s]))));
}"""


def children():
    return set(Path(f"/proc/self/task/{os.getpid()}/children").read_text().split())


def fly_block(ours):
    """Returns the loop's delays, and the wall time at which each position was sent."""
    ours.delays_s, sent = [], []
    began_s = time.time()
    for n in range(BLOCK):
        data = ours.next_telemetry()
        time.sleep(max(began_s + (n + 1) * PERIOD_S - time.time(), 0))
        sent.append((ours.autopilot.body.time_s, time.time()))
        ours.exchange(data, PERIOD_S / 2)
    return ours.delays_s, np.array(sent)


@contextmanager
def kept_flying(ours):
    """While we wait for the browser, or `fly` would take the link for lost."""
    stop = threading.Event()

    def keep_on():
        while not stop.is_set():
            ours.hurry(PERIOD_S)

    thread = threading.Thread(target=keep_on)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def ages_s(paints, sent):
    """The age of the position on the screen, at every hundredth of a second."""
    painted_s, boots_s = np.array(paints).T
    moments_s = np.arange(sent[0, 1] + 1, sent[-1, 1], 0.01)
    shown_boot_s = boots_s[np.searchsorted(painted_s, moments_s) - 1]
    return moments_s - np.interp(shown_boot_s, *sent.T)


def measure(ours, browser, url, viewer):
    without_s, with_s, behind_s = [], [], []
    for _ in range(max(SAMPLES // BLOCK, 1)):
        os.kill(viewer, signal.SIGSTOP)
        without_s += fly_block(ours)[0]
        os.kill(viewer, signal.SIGCONT)
        with kept_flying(ours):
            page = browser.new_page(viewport={"width": 1180, "height": 820})
            page.goto(url)
            page.locator("#phase.running").wait_for()
            page.evaluate(NOTE_PAINTS)
        delays_s, sent = fly_block(ours)
        with_s += delays_s
        with kept_flying(ours):
            behind_s.extend(ages_s(page.evaluate("paints"), sent))
            page.close()
    median_s, p99_s, worst_s = np.percentile(behind_s, (50, 99, 100))
    print(f"behind: median {median_s:.2f} s, p99 {p99_s:.2f} s, worst {worst_s:.2f} s")
    with_us, without_us = np.median(with_s) * 1e6, np.median(without_s) * 1e6
    print(
        f"median delay: {with_us:.0f} us, without {without_us:.0f} us, {with_us / without_us:.2f}x"
    )


def main(folder, browser):
    ours = Flying(folder)
    others = children()
    try:
        with viewer_for(folder) as url:
            (viewer,) = children() - others
            while not ours.has_started:
                ours.hurry(0.005)
            measure(ours, browser, url, int(viewer))
    finally:
        ours.process.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        chromium = (
            shutil.which("chromium")
            or shutil.which("chromium-headless-shell")
            or shutil.which("google-chrome")
        )
        main(Path(scratch), playwright.chromium.launch(executable_path=chromium))
