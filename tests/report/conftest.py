from pathlib import Path

import pytest

from tests.report.browser import BROWSER


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def opened(browser):
    """Opens a file, and in the end requires that it raised no error and asked for no other."""
    trouble = []
    with browser.new_page() as page:
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda own: own.is_navigation_request() or trouble.append(own.url))

        def open_file(name):
            page.goto(Path(name).resolve().as_uri())
            return page

        yield open_file
    assert trouble == []
