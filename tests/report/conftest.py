import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def open_page():
    """Opens a report's folder, or an address. Also gives its faults, and what it asked for."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Debian's chromium is not installed")

    def opened(where, width=1280):
        page, faults, requests = browser.new_page(viewport={"width": width, "height": 900}), [], []

        def refuse(route):
            requests.append(route.request.url)
            route.abort()

        page.route(lambda url: not url.startswith(("file:", "http://127.0.0.1:")), refuse)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.set_default_timeout(120_000)
        page.goto(where if isinstance(where, str) else (where / "report.html").as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page, faults, requests

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield opened
