"""Chromium, for the pages. tests/conftest.py makes these fixtures available to every test."""

import os
import re
import shutil

import pytest

BROWSERS = ("chromium-headless-shell", "chromium", "google-chrome")  # the quickest is first
PHONE, TABLET = {"width": 390, "height": 720}, {"width": 820, "height": 1180}
DESKTOP = {"width": 1280, "height": 800}
every_size = pytest.mark.parametrize(
    "size",
    [PHONE, pytest.param(TABLET, marks=pytest.mark.slow), DESKTOP],
    ids=lambda size: size["width"],
)


@pytest.fixture(scope="module")
def chromium():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_page(chromium):
    """Opens a file or a loopback URL. A script's error, a dialog, or a request for anywhere else
    fails the test. Such a request is never sent."""
    troubles, contexts = [], []

    def refuse(route):
        troubles.append(route.request.url)
        route.abort()

    def note(message):
        if not message.text.startswith("Failed to load resource: net::ERR_"):  # a server has gone
            troubles.append(message.text)

    def show(place, size=DESKTOP):
        contexts.append(chromium.new_context(viewport=size, has_touch=True))
        contexts[-1].route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), refuse)
        page = contexts[-1].new_page()
        page.set_default_timeout(90_000)
        page.on("console", note)
        page.on("pageerror", troubles.append)
        page.on("dialog", troubles.append)
        page.goto(place if isinstance(place, str) else place.as_uri())
        return page

    yield show
    for context in contexts:
        context.close()
    assert troubles == []


def traces(page, plot, meta):
    """The x and y of each trace in a plot that has this `meta`."""
    script = "(plot, meta) => plot.data.filter((t) => t.meta === meta).map(({x, y}) => ({x, y}))"
    return page.locator(plot).evaluate(script, meta)


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def shown(page, plot):
    """The range of a plot's x axis."""
    return page.locator(plot).evaluate("plot => [...plot.layout.xaxis.range]")


def is_in_view(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["y"] >= -1 and box["y"] + box["height"] <= page.viewport_size["height"] + 1


def touch(page, selector, *fingers):
    """Drags each finger between two offsets from an element's middle. Returns the px scrolled."""
    page.locator(selector).evaluate("node => node.scrollIntoView({block: 'center'})")
    box, cdp = page.locator(selector).bounding_box(), page.context.new_cdp_session(page)
    middle = complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    before_px = page.evaluate("scrollY")
    for step, kind in enumerate(["touchStart", *["touchMove"] * 6]):
        places = [middle + start + (end - start) * step / 6 for start, end in fingers]
        points = [{"x": at.real, "y": at.imag, "id": n} for n, at in enumerate(places)]
        cdp.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        page.evaluate("new Promise(requestAnimationFrame)")
    cdp.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    return page.evaluate("scrollY") - before_px


def assert_movable(page, plot, reset):
    """A swipe scrolls the page. A pinch, buttons and keys move the view, and `reset` fits it."""

    def width():
        low, high = shown(page, plot)
        return high - low

    def until_width(holds):
        ends = f"document.querySelector('{plot}').layout.xaxis.range"
        page.wait_for_function(f"() => {{ const w = {ends}[1] - {ends}[0]; return {holds}; }}")

    whole, what = width(), "the map" if plot == "#map" else "the plots"
    can_scroll = page.evaluate("document.documentElement.scrollHeight > innerHeight + 100")
    assert (touch(page, plot, (40j, -40j)) > 20) == can_scroll and width() == pytest.approx(whole)
    touch(page, plot, (-20, -80), (20, 80))
    until_width(f"w < {whole / 1.5}")
    page.get_by_role("button", name=reset, exact=True).tap()
    until_width(f"w > {whole * 0.9}")
    page.get_by_label(f"Zoom in on {what}").tap()
    until_width(f"w < {whole * 0.8}")
    page.locator(plot).press("-")
    until_width(f"w > {whole * 0.9}")
    page.locator(plot).press("+")
    page.locator(plot).press("Home")
    until_width(f"w > {whole * 0.9}")
