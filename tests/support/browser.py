"""Chromium, for the pages. tests/conftest.py makes these fixtures available to every test."""

import os
import re
import shutil

import pytest

DESKTOP, TABLET = {"width": 1440, "height": 900}, {"width": 820, "height": 1180}


@pytest.fixture(scope="module")
def chromium():
    path = shutil.which("chromium") or shutil.which("google-chrome")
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
        contexts.append(chromium.new_context(viewport=size))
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
