import pytest
from playwright.sync_api import expect

from tests.lab import chromium

expect.set_options(timeout=120_000)


@pytest.fixture(scope="package")
def browser():
    with chromium(light=True) as browser:
        yield browser


@pytest.fixture
def page(browser):
    yield from watched_page(browser)


@pytest.fixture
def other_page(browser):
    """Return a second person's page, which shares no cookie with the first."""
    yield from watched_page(browser)


def watched_page(browser):
    """Yield a page that is not signed in. A script's error, or a request to elsewhere, fails."""
    errors, urls = [], []
    with browser.new_page(viewport={"width": 1280, "height": 900}) as page:
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: urls.append(request.url.removeprefix("blob:")))
        yield page
    assert errors == []
    assert [url for url in urls if not url.startswith("http://127.0.0.1:")] == []
